/* The banded local problems of the FSAI smoother, solved by a band Cholesky factorisation with a position in
 * each lane. The cost grows only linearly with the number of coefficients along the time axis. */
#include "simd/local_problem.h"

/* Scaling the diagonal by this keeps the last pivots of a singular problem above the rounding error. */
static const double DIAGONAL_BOOST = 1 + 4e-12;

/* The right-looking factorisation. The diagonal of L is stored inverted. */
void FOR_TARGET(factor_banded)(const FsaiPattern *pattern, const double *planes, double scale,
                               const double *mask, double *scratch)
{
    const int64_t nodes = pattern->nodes;
    const int64_t width = pattern->band + 1;
    Lanes *diagonal = (void *)cache_aligned(scratch);
    Lanes *columns = diagonal + nodes;
    float *factor = pattern->factor;
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        gather_matrix(pattern, planes + position, scale, (nodes + width) * width, columns);
        for (int64_t j = 0; j < nodes; j++) {
            columns[j * width] *= DIAGONAL_BOOST;
            diagonal[j] = columns[j * width];
        }
        for (int64_t j = 0; j < nodes; j++, factor += width * LANES) {
            Lanes *column = columns + j * width;
            column[0] = inverse_square_root(column[0], diagonal[j]) * lanes_load(mask + position);
            for (int64_t a = 1; a < width; a++)
                column[a] *= column[0];
            for (int64_t a = 1; a < width; a++)
                for (int64_t b = a; b < width; b++)
                    column[a * width + b - a] -= column[a] * column[b];
            for (int64_t a = 0; a < width; a++)
                store_singles(factor + a * LANES, column[a]);
        }
    }
}

/* Forward and back substitution, in place. `values` must be followed by `band` zeros. The unknown that was
 * found last enters each sum last, so the processor can start a sum before the previous one ends. */
static void substitute(const float *factor, int64_t nodes, int64_t band, Lanes *values)
{
    const int64_t column_stride = (band + 1) * LANES;
    for (int64_t j = 0; j < nodes; j++) {
        Lanes sum = values[j];
        for (int64_t a = min64(band, j); a > 0; a--)
            sum -= load_singles(factor + (j - a) * column_stride + a * LANES) * values[j - a];
        values[j] = sum * load_singles(factor + j * column_stride);
    }
    for (int64_t j = nodes - 1; j >= 0; j--) {
        Lanes sum = values[j];
        for (int64_t a = band; a > 0; a--) {
            /* This sweep reads only cached data, so it prefetches the next position's factor. */
            __builtin_prefetch(factor + (2 * nodes - j) * column_stride - a * LANES, 0, 2);
            sum -= load_singles(factor + j * column_stride + a * LANES) * values[j + a];
        }
        values[j] = sum * load_singles(factor + j * column_stride);
    }
}

void FOR_TARGET(apply_banded)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                              double *scratch)
{
    Lanes *values = (void *)cache_aligned(scratch);
    memset(values + pattern->nodes, 0, (size_t)pattern->band * sizeof *values);
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        for (int k = 0; k < pattern->nodes; k++)
            values[k] = scale * lanes_load(r + position + pattern->node_shifts[k]);
        substitute(pattern->factor + (position - pattern->begin) * smoother_entries(pattern), pattern->nodes,
                   pattern->band, values);
        scatter_nodes(pattern, values, z + position);
    }
}

/* The columns take turns at each position, so that its factor is read from memory once. */
void FOR_TARGET(apply_banded_block)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                                    double *scratch)
{
    Lanes *values = (void *)cache_aligned(scratch);
    const int64_t *shifts = pattern->node_shifts;
    memset(values + pattern->nodes, 0, (size_t)pattern->band * sizeof *values);
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        const float *factor = pattern->factor + (position - pattern->begin) * smoother_entries(pattern);
        for (int column = 0; column < BLOCK_WIDTH; column++) {
            for (int k = 0; k < pattern->nodes; k++)
                for (int lane = 0; lane < LANES; lane++)
                    values[k][lane] = scale * r[(position + lane + shifts[k]) * BLOCK_WIDTH + column];
            substitute(factor, pattern->nodes, pattern->band, values);
            for (int k = 0; k < pattern->nodes; k++)
                for (int lane = 0; lane < LANES; lane++)
                    z[(position + lane + shifts[k]) * BLOCK_WIDTH + column] += values[k][lane];
        }
    }
}
