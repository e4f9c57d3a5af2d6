#include "solve/inverse/blend.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

#include <string.h>

/* Shares that changed from one coefficient to the next would add noise to the errors of slopes. */
enum { NOISE_BLURS = 2 };

/* Mixes each column with its neighbours on one axis, each of which counts for `side`. */
static Status blur_axis(const Box *box, int axis, double side, Matrix values)
{
    SCOPED(matrix_free) Matrix previous = {0};
    TRY(matrix_create(&previous, values.rows, 1));
    const int64_t stride = box_stride(box, axis);
    Box starts = *box;
    starts.high[axis] = starts.low[axis] + 1;
    for (Cursor start = box_points(&starts); start.valid; cursor_next(&start)) {
        double *column = matrix_column(values, box_offset(box, start.at));
        memcpy(previous.data, column, (size_t)values.rows * sizeof *column);
        for (int64_t i = 1; i + 1 < box_extent(box, axis); i++) {
            column += stride * values.ld;
            const double *next = column + stride * values.ld;
            for (int64_t k = 0; k < values.rows; k++) {
                const double own = column[k];
                column[k] += side * (previous.data[k] - 2 * own + next[k]);
                previous.data[k] = own;
            }
        }
    }
    return DRAPE_OK;
}

/* The variance of a sampled variance is as the sum over the parts of their own variances squared. Those of
 * the values count, and a value is about the mean of the coefficients round it, weighted as by a B-spline. */
static Status find_noise(const Blend *blend, Matrix coefficients, Matrix noise)
{
    const Box *box = &blend->indices->box;
    SCOPED(matrix_free) Matrix values = {0};
    TRY(matrix_create(&values, blend->samples, coefficients.columns));
    for (int64_t first = 0; first < coefficients.rows; first += blend->samples) {
        matrix_copy(matrix_block(coefficients, first, 0, values.rows, values.columns), values);
        for (int a = 0; a < blend->space->count; a++)
            if (blend->space->axes[a].degree > 1)
                TRY(blur_axis(box, a, 1.0 / 6, values));
        for (int64_t j = 0; j < values.columns; j++) {
            const double *column = matrix_column(values, j);
            const double variance = kernels_active()->dot(column, column, values.rows);
            *matrix_column(noise, j) = hypot(*matrix_column(noise, j), variance);
        }
    }
    return DRAPE_OK;
}

Status blend_find_shares(Blend *blend)
{
    const int64_t count = blend->means.columns;
    TRY(ALLOCATE(blend->shares, count));
    if (blend->parts.rows == 0)
        return DRAPE_OK;
    SCOPED(matrix_free) Matrix noises = {0};
    TRY(matrix_create(&noises, 2, count));
    TRY(find_noise(blend, blend->means, matrix_block(noises, 0, 0, 1, count)));
    TRY(find_noise(blend, blend->parts, matrix_block(noises, 1, 0, 1, count)));
    for (int a = 0; a < blend->space->count; a++)
        for (int blur = 0; blur < NOISE_BLURS; blur++)
            TRY(blur_axis(&blend->indices->box, a, 0.25, noises));
    for (int64_t j = 0; j < count; j++) {
        const double *noise = matrix_column(noises, j);
        blend->shares[j] = noise[0] > 0 ? pow(noise[0] / hypot(noise[0], noise[1]), 2) : 0;
    }
    return DRAPE_OK;
}

Box blend_anchors(const Blend *blend, const Box *cells)
{
    Box anchors = blend->indices->box;
    for (int a = 0; a < MAX_AXES; a++) {
        if (blend->indices->wraps[a])
            continue;
        anchors.low[a] = cells->low[a];
        anchors.high[a] = cells->high[a] + blend->space->axes[a].degree;
    }
    return anchors;
}

Status blend_pairs(const Blend *blend, const Box *anchors, Pairs *pairs)
{
    TRY(pairs_create(pairs, blend->indices, anchors));
    for (int a = 0; a < MAX_AXES; a++)
        pairs->limit[a] = blend->indices->wraps[a] ? pairs->limit[a] : anchors->high[a];
    return DRAPE_OK;
}

/* Adds the mean of the products of the samples, for the pairs within the anchors. */
static Status add_products(const Blend *blend, Matrix samples, const Box *anchors, const Folded *folded)
{
    SCOPED(pairs_free) Pairs pairs = {0};
    TRY(blend_pairs(blend, anchors, &pairs));
    return folded_add_products(folded, &pairs, samples, 1 / (double)blend->samples);
}

/* The share of an entry is that of the coefficient midway along its pairs. Leaves it in place of `coarse`. */
static void mix(const Blend *blend, const Box *anchors, const Folded *local, double *coarse)
{
    for (Cursor d = box_points(&local->distances); d.valid; cursor_next(&d)) {
        for (Cursor c = box_points(anchors); c.valid; cursor_next(&c)) {
            int64_t middle[MAX_AXES];
            for (int a = 0; a < MAX_AXES; a++)
                middle[a] = c.at[a] + d.at[a] / 2;
            const double share = blend->shares[index_space_number(blend->indices, middle)];
            const int64_t entry = d.ordinal * local->plane_stride + box_offset(&local->box, c.at);
            local->planes[entry] += share * (coarse[entry] - local->planes[entry]);
            coarse[entry] = share;
        }
    }
}

Status blend_apply(const Blend *blend, const Folded *local, const Box *cells, const Covariance *covariance)
{
    const Box anchors = blend_anchors(blend, cells);
    SCOPED_MEMORY double *planes = NULL;
    TRY(ALLOCATE(planes, box_volume(&local->distances) * local->plane_stride));
    const Folded coarse = {local->box, local->distances, local->plane_stride, planes, local->is_twisted};
    TRY(add_products(blend, blend->means, &anchors, local));
    TRY(add_products(blend, blend->parts, &anchors, &coarse));
    mix(blend, &anchors, local, planes);
    folded_add_to_covariance(local, planes, blend->space, cells, covariance);
    return DRAPE_OK;
}

Status blend_apply_coarse(const Blend *blend, const Folded *room, const Box *cells,
                          const Covariance *covariance)
{
    const Box anchors = blend_anchors(blend, cells);
    TRY(add_products(blend, blend->parts, &anchors, room));
    folded_add_to_covariance(room, NULL, blend->space, cells, covariance);
    return DRAPE_OK;
}

void blend_free(Blend *blend)
{
    matrix_free(&blend->means);
    matrix_free(&blend->parts);
    memory_release(&blend->shares);
}
