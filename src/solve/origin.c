#include "solve/origin.h"

#include "base/memory.h"
#include "solve/dissection.h"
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

Status origin_create(Origin *origin, const Axis *axis, double time, int order)
{
    *origin = (Origin){.axis = axis, .span = axis_span(axis, time)};
    basis_values(axis, origin->span, time, order, origin->weights);
    TRY(ALLOCATE(origin->shape, axis->size));
    for (int64_t t = 0; t < axis->size; t++)
        origin->shape[t] = power_coefficient(axis, t, time, order);
    return DRAPE_OK;
}

/* Applies I - share R U'. */
static void subtract_share(const Origin *origin, double share, int64_t layer, double *values)
{
    enum { RUN = 256 };
    const Axis *axis = origin->axis;
    for (int64_t first = 0; first < layer; first += RUN) {
        const int64_t length = min64(RUN, layer - first);
        double base[RUN] = {0};
        for (int k = 0; k <= axis->degree; k++) {
            const double *from = values + (origin->span + k) % axis->size * layer + first;
            for (int64_t i = 0; i < length; i++)
                base[i] += share * origin->weights[k] * from[i];
        }
        for (int64_t t = 0; t < axis->size; t++)
            for (int64_t i = 0; i < length; i++)
                values[t * layer + first + i] -= origin->shape[t] * base[i];
    }
}

void origin_subtract(const Origin *origin, int64_t layer, double *values)
{
    subtract_share(origin, 1, layer, values);
}

void origin_subtract_in(const Origin *origin, const Box *box, int time_axis, double *values)
{
    const int64_t layer = box_stride(box, time_axis);
    double *first = values - box->low[time_axis] * layer;
    origin_subtract(origin, box_volume(box) > 0 ? layer : 0, first);
    for (int64_t t = box->low[time_axis]; t < box->high[time_axis]; t++) {
        if (t < 0 || t >= origin->axis->size)
            memcpy(first + t * layer, first + modulo(t, origin->axis->size) * layer,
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
static Status solve_lines(const Origin *origin, const Front *root, const int64_t *lines, Matrix halves)
{
    const Axis *axis = origin->axis;
    const int64_t count = halves.rows / 2;
    const int64_t line_count = halves.columns / axis->size;
    for (int64_t k = 0; k < count; k++) {
        for (int j = 0; j <= axis->degree; j++)
            matrix_column(halves, (origin->span + j) % axis->size * line_count + lines[k])[k] +=
                origin->weights[j];
    }
    TRY(dissection_solve(root, matrix_block(halves, 0, 0, count, halves.columns)));
    subtract_share(origin, 0.5, halves.rows * line_count, halves.data);
    for (int64_t k = 0; k < count; k++)
        for (int64_t t = 0; t < axis->size; t++)
            matrix_column(halves, t * line_count + lines[k])[count + k] = origin->shape[t];
    return DRAPE_OK;
}

Status origin_move_tile(const Origin *origin, const Front *root, const Blend *blend, const Box *anchors,
                        const Folded *inverse)
{
    const int64_t variables = blend->means.columns;
    SCOPED(pairs_free) Pairs pairs = {0};
    SCOPED_MEMORY int64_t *lines = NULL;
    int64_t count = 0;
    origin_subtract(origin, blend->means.rows * variables / origin->axis->size, blend->means.data);
    TRY(blend_pairs(blend, anchors, &pairs));
    TRY(list_lines(&pairs, variables / origin->axis->size, &lines, &count));
    for (int64_t first = 0; first < count; first += LINES_AT_ONCE) {
        SCOPED(matrix_free) Matrix halves = {0};
        TRY(matrix_create(&halves, 2 * min64(LINES_AT_ONCE, count - first), variables));
        TRY(solve_lines(origin, root, lines + first, halves));
        TRY(folded_add_crossed(inverse, &pairs, halves, -1));
    }
    return DRAPE_OK;
}

Cost origin_exact_cost(const Patch *patch, int64_t groups)
{
    const Space *space = patch->space;
    const double lines = space_size(space) / (double)space->axes[space->count - 1].size;
    /* The biases are solved for one by one, at the speed of memory. */
    Cost cost = cost_of_columns(space, patch->reach, lines + 50 * (double)groups);
    cost.bytes_on_each_rank += sizeof(double) * space_size(space) * (double)(2 * LINES_AT_ONCE);
    return cost;
}

void origin_free(Origin *origin)
{
    memory_release(&origin->shape);
}
