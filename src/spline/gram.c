#include "spline/gram.h"

#include "base/core/memory.h"
#include "spline/basis.h"
#include "spline/quadrature.h"

#include <string.h>

int gram_bandwidth(const Axis *axis, int derivative)
{
    return derivative > axis->degree ? derivative : axis->degree;
}

/* A row for each node. They come from the Bezier form, which unlike x itself keeps its digits far from 0. */
static void set_span_rows(const Axis *axis, int64_t first, int derivative, const Quadrature *rule,
                          int64_t row, AxisMap *root)
{
    const int64_t span = modulo(first, max64(axis->spans, 1));
    const int terms = axis->degree - derivative + 1;
    if (axis->inverse_width[span] == 0)
        return;
    double bezier[MAX_ORDER * MAX_ORDER] = {0};
    basis_bezier(axis, span, derivative, bezier);
    for (int node = 0; node < terms; node++) {
        const double u = rule->nodes[node];
        double factor = sqrt(rule->weights[node] / axis->inverse_width[span]);
        for (int m = 1; m < terms; m++)
            factor *= 1 - u;
        double weights[MAX_ORDER] = {0};
        for (int m = 0; m < terms; m++) {
            for (int j = 0; j <= axis->degree; j++)
                weights[j] += factor * bezier[j * terms + m];
            factor *= u / (1 - u);
        }
        axis_map_set_row(root, row + node, first, weights, axis->degree + 1);
    }
}

/* Where a coefficient of degree 0 or 1 acts: the middle of its span, or the peak of its B-spline. */
static double coefficient_site(const Axis *axis, int64_t index)
{
    return (axis_knot(axis, index + axis->degree) + axis_knot(axis, index + 1)) / 2;
}

/* order! times the divided difference from coefficient `first` on stands for the derivative, over its share
 * of the length between those sites. */
static void set_difference_row(const Axis *axis, int64_t first, int order, int64_t row, AxisMap *root)
{
    double sites[MAX_ORDER] = {0};
    for (int i = 0; i <= order; i++) {
        sites[i] = coefficient_site(axis, first + i);
        if (i > 0 && sites[i] == sites[i - 1])
            return; /* a jump, which no penalty bridges */
    }
    double weights[MAX_ORDER] = {0};
    for (int i = 0; i <= order; i++) {
        weights[i] = tgamma(order + 1) * sqrt((sites[order] - sites[0]) / order);
        for (int k = 0; k <= order; k++)
            weights[i] /= k == i ? 1 : sites[i] - sites[k];
    }
    axis_map_set_row(root, row, first, weights, order + 1);
}

Status gram_root(const Axis *axis, int derivative, int64_t low, int64_t high, AxisMap *root)
{
    const int bandwidth = gram_bandwidth(axis, derivative);
    const int rows_each = (int)max64(axis->degree - derivative + 1, 1);
    const Quadrature rule = gauss_legendre(rows_each);
    TRY(axis_map_create(root, 0, max64(high - low - bandwidth, 0) * rows_each, bandwidth + 1));
    for (int64_t first = low; first + bandwidth < high; first++) {
        if (derivative > axis->degree)
            set_difference_row(axis, first, derivative, first - low, root);
        else
            set_span_rows(axis, first, derivative, &rule, (first - low) * rows_each, root);
    }
    return DRAPE_OK;
}

void gram_add(const AxisMap *root, int64_t low, int64_t ld, double *gram)
{
    for (int64_t row = 0; row < root->row_high; row++) {
        const double *weights = root->weights + row * root->width;
        for (int i = 0; i < root->length[row]; i++)
            for (int k = i; k < root->length[row]; k++)
                gram[(k - i) * ld + root->first[row] + i - low] += weights[i] * weights[k];
    }
}

/* Givens rotations work one row of R into the band, in which each row of U starts at its diagonal. */
static void absorb_row(const AxisMap *root, int64_t row, double *band)
{
    const int width = root->width;
    double rest[2 * MAX_ORDER] = {0};
    memcpy(rest, root->weights + row * width, (size_t)root->length[row] * sizeof *rest);
    for (int k = 0; k < width; k++) {
        double *upper = band + (root->first[row] + k) * width;
        if (rest[k] == 0)
            continue;
        const double length = hypot(upper[0], rest[k]);
        const double cosine = upper[0] / length;
        const double sine = rest[k] / length;
        for (int i = 0; i < width; i++) {
            const double turned = cosine * upper[i] + sine * rest[k + i];
            rest[k + i] = cosine * rest[k + i] - sine * upper[i];
            upper[i] = turned;
        }
    }
}

Status gram_triangle(const Axis *axis, int derivative, int64_t low, int64_t high, AxisMap *triangle)
{
    const int bandwidth = gram_bandwidth(axis, derivative);
    const int64_t end = min64(high + bandwidth, axis->size + (axis->periodic ? bandwidth : 0));
    SCOPED(axis_map_free) AxisMap root = {0};
    SCOPED_MEMORY double *band = NULL;
    TRY(gram_root(axis, derivative, 0, end, &root));
    TRY(ALLOCATE(band, (max64(end, high) + root.width) * root.width));
    for (int64_t row = 0; row < root.row_high; row++)
        absorb_row(&root, row, band);
    TRY(axis_map_create(triangle, low, high, root.width));
    for (int64_t row = low; row < high; row++)
        axis_map_set_row(triangle, row, row, band + row * root.width, root.width);
    return DRAPE_OK;
}
