#include "solve/inverse/change_since.h"

#include "base/core/memory.h"
#include "solve/inverse/dissection.h"
#include "spline/basis.h"

#include <string.h>

enum { LINES_AT_ONCE = 64 };

/* The coefficient of (t - time)^order / order! is its blossom: a mean of products of knots. */
static double power_coefficient(const Axis *axis, int64_t index, double time, int order)
{
    double sums[MAX_ORDER] = {1};
    if (order > axis->degree)
        return 0;
    for (int k = 1; k <= axis->degree; k++)
        for (int m = k; m > 0; m--)
            sums[m] += sums[m - 1] * (axis_knot(axis, index + k) - time);
    return sums[order] / binomial(axis->degree, order) / tgamma(order + 1);
}

Status change_since_create(ChangeSince *since, const Axis *axis, double time, int order)
{
    *since = (ChangeSince){.axis = axis, .span = axis_span(axis, time)};
    basis_values(axis, since->span, time, order, since->weights);
    TRY(ALLOCATE(since->shape, axis->size));
    for (int64_t t = 0; t < axis->size; t++)
        since->shape[t] = power_coefficient(axis, t, time, order);
    return DRAPE_OK;
}

/* Applies I - share R U'. */
static void subtract_share(const ChangeSince *since, double share, int64_t layer, double *values)
{
    enum { RUN = 256 };
    const Axis *axis = since->axis;
    for (int64_t first = 0; first < layer; first += RUN) {
        const int64_t length = min64(RUN, layer - first);
        double base[RUN] = {0};
        for (int k = 0; k <= axis->degree; k++) {
            const double *from = values + (since->span + k) % axis->size * layer + first;
            for (int64_t i = 0; i < length; i++)
                base[i] += share * since->weights[k] * from[i];
        }
        for (int64_t t = 0; t < axis->size; t++)
            for (int64_t i = 0; i < length; i++)
                values[t * layer + first + i] -= since->shape[t] * base[i];
    }
}

void change_since_subtract(const ChangeSince *since, int64_t layer, double *values)
{
    subtract_share(since, 1, layer, values);
}

void change_since_subtract_in(const ChangeSince *since, const Box *box, int time_axis, double *values)
{
    const int64_t layer = box_stride(box, time_axis);
    double *first = values - box->low[time_axis] * layer;
    change_since_subtract(since, box_volume(box) > 0 ? layer : 0, first);
    for (int64_t t = box->low[time_axis]; t < box->high[time_axis]; t++) {
        if (t < 0 || t >= since->axis->size)
            memcpy(first + t * layer, first + modulo(t, since->axis->size) * layer,
                   (size_t)layer * sizeof *first);
    }
}

/* The time lines that some pairs touch, each once, by the number of their first variable. */
static Status list_lines(const Pairs *pairs, int64_t line_count, int64_t **lines, int64_t *count)
{
    TRY(ALLOCATE(*lines, line_count));
    for (int64_t i = 0; i < box_volume(&pairs->touched); i++)
        (*lines)[pairs->rows[i] % line_count] = 1;
    for (int64_t line = 0; line < line_count; line++)
        if ((*lines)[line] != 0)
            (*lines)[(*count)++] = line;
    return DRAPE_OK;
}

/* Makes Y above R, each with a row for each line. */
static Status solve_lines(const ChangeSince *since, const Front *root, const int64_t *lines, Matrix halves)
{
    const Axis *axis = since->axis;
    const int64_t count = halves.rows / 2;
    const int64_t line_count = halves.columns / axis->size;
    for (int64_t k = 0; k < count; k++) {
        for (int j = 0; j <= axis->degree; j++)
            matrix_column(halves, (since->span + j) % axis->size * line_count + lines[k])[k] +=
                since->weights[j];
    }
    TRY(dissection_solve(root, matrix_block(halves, 0, 0, count, halves.columns)));
    subtract_share(since, 0.5, halves.rows * line_count, halves.data);
    for (int64_t k = 0; k < count; k++)
        for (int64_t t = 0; t < axis->size; t++)
            matrix_column(halves, t * line_count + lines[k])[count + k] = since->shape[t];
    return DRAPE_OK;
}

Status change_since_move_tile(const ChangeSince *since, const Front *root, const Blend *blend,
                              const Box *anchors, const Folded *inverse)
{
    const int64_t variables = blend->means.columns;
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY int64_t *lines = NULL;
    int64_t count = 0;
    change_since_subtract(since, blend->means.rows * variables / since->axis->size, blend->means.data);
    TRY(blend_pairs(blend, anchors, &pairs));
    TRY(list_lines(&pairs, variables / since->axis->size, &lines, &count));
    for (int64_t first = 0; first < count; first += LINES_AT_ONCE) {
        SCOPED(matrix_free) Matrix halves = {0};
        TRY(matrix_create(&halves, 2 * min64(LINES_AT_ONCE, count - first), variables));
        TRY(solve_lines(since, root, lines + first, halves));
        TRY(folded_add_crossed(inverse, &pairs, halves, -1));
    }
    return DRAPE_OK;
}

Cost change_since_exact_cost(const Subdomain *subdomain, int64_t groups)
{
    const Space *space = subdomain->space;
    const double lines = space_size(space) / (double)space->axes[space->count - 1].size;
    /* The biases are solved for one by one, at the speed of memory. */
    Cost cost = cost_of_columns(space, subdomain->stencil_width, lines + 50 * (double)groups);
    cost.bytes_on_each_rank += sizeof(double) * space_size(space) * (double)(2 * LINES_AT_ONCE);
    return cost;
}

void change_since_free(ChangeSince *since)
{
    memory_release(&since->shape);
}
