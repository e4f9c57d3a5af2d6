#include "spline/gram.h"

#include "spline/basis.h"

int gram_reach(const Axis *axis, int derivative)
{
    return derivative > axis->degree ? derivative : axis->degree;
}

double coefficient_site(const Axis *axis, int64_t index)
{
    if (axis->degree == 0)
        return (axis_knot(axis, index) + axis_knot(axis, index + 1)) / 2;
    double sum = 0;
    for (int k = 1; k <= axis->degree; k++)
        sum += axis_knot(axis, index + k);
    return sum / axis->degree;
}

static double *gram_entry(const Axis *axis, double *gram, int64_t index, int distance)
{
    return &gram[distance * axis->size + index % axis->size];
}

/* The integral of u^m (1 - u)^(n - m) over [0, 1] is 1 / ((n + 1) C(n, m)). */
static void add_span_integrals(const Axis *axis, int64_t span, int derivative, double *gram)
{
    const int degree = axis->degree - derivative;
    const int64_t terms = degree + 1;
    const double width = axis->breaks[span + 1] - axis->breaks[span];
    double bezier[MAX_ORDER * MAX_ORDER];
    double integrals[2 * MAX_DEGREE + 1];
    basis_bezier(axis, span, derivative, bezier);
    for (int m = 0; m <= 2 * degree; m++)
        integrals[m] = width / ((2 * degree + 1) * binomial(2 * degree, m));
    for (int i = 0; i <= axis->degree; i++) {
        for (int k = i; k <= axis->degree; k++) {
            double product[2 * MAX_DEGREE + 1];
            bezier_multiply(bezier + i * terms, bezier + k * terms, degree, product);
            for (int m = 0; m <= 2 * degree; m++)
                *gram_entry(axis, gram, span + i, k - i) += product[m] * integrals[m];
        }
    }
}

/* order! times the divided difference from coefficient `first` on stands for the derivative, over its share
 * of the length between those sites. */
static void add_squared_difference(const Axis *axis, int64_t first, int order, double *gram)
{
    double sites[MAX_ORDER] = {0};
    for (int i = 0; i <= order; i++) {
        sites[i] = coefficient_site(axis, first + i);
        if (i > 0 && sites[i] == sites[i - 1])
            return; /* a jump, which no penalty bridges */
    }
    double weights[MAX_ORDER];
    for (int i = 0; i <= order; i++) {
        weights[i] = tgamma(order + 1);
        for (int k = 0; k <= order; k++)
            weights[i] /= k == i ? 1 : sites[i] - sites[k];
    }
    const double length = (sites[order] - sites[0]) / order;
    for (int i = 0; i <= order; i++)
        for (int k = i; k <= order; k++)
            *gram_entry(axis, gram, first + i, k - i) += length * weights[i] * weights[k];
}

void gram_add(const Axis *axis, int derivative, double *gram)
{
    if (derivative > axis->degree) {
        const int64_t count = axis->periodic ? axis->size : axis->size - derivative;
        for (int64_t first = 0; first < count; first++)
            add_squared_difference(axis, first, derivative, gram);
        return;
    }
    for (int64_t span = 0; span < axis->spans; span++)
        if (axis->inverse_width[span] > 0)
            add_span_integrals(axis, span, derivative, gram);
}
