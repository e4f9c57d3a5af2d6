/* The small dense local problems of the FSAI smoother, with a position in each lane. With the Cholesky
 * factorisation A = L L' of the local matrix, the rows of G are the last rows of the inverse of L. */
#include "simd/local_problem.h"

enum { ROW_TILE = 4, RUN = 8, SINGLES_IN_A_LINE = 16 };

/* Computes column j of several rows of L together, so that they share the loads of row j. */
SPECIALISED void eliminate(Lanes *lower, int first_row, int rows, int j)
{
    const Lanes *pivot_row = lower + triangle(j);
    Lanes *row[ROW_TILE];
    Lanes sum[ROW_TILE];
    UNROLLED
    for (int i = 0; i < rows; i++) {
        row[i] = lower + triangle(first_row + i);
        sum[i] = row[i][j];
    }
    for (int k = 0; k < j; k++) {
        UNROLLED
        for (int i = 0; i < rows; i++)
            sum[i] -= row[i][k] * pivot_row[k];
    }
    UNROLLED
    for (int i = 0; i < rows; i++)
        row[i][j] = sum[i] * pivot_row[j];
}

/* The Cholesky factorisation, in place and ROW_TILE rows at a time. The diagonal is stored inverted. The
 * array must have room for whole tiles. */
static void factor_lower(Lanes *lower, int size)
{
    for (int first = 0; first < size; first += ROW_TILE) {
        for (int j = 0; j < first; j++)
            eliminate(lower, first, ROW_TILE, j);
        for (int i = first; i < first + ROW_TILE && i < size; i++) {
            Lanes *row = lower + triangle(i);
            for (int j = first; j < i; j++)
                eliminate(lower, i, 1, j);
            Lanes pivot = row[i];
            for (int k = 0; k < i; k++)
                pivot -= row[k] * row[k];
            row[i] = inverse_square_root(pivot, row[i]);
        }
    }
}

/* Computes row i of the inverse of L, times `mask`, by back substitution. */
static void invert_row(const Lanes *restrict lower, int i, Lanes mask, Lanes *restrict work, float *row)
{
    for (int k = 0; k < i; k++)
        work[k] = lanes_all(0);
    work[i] = mask;
    for (int64_t j = i; j >= 0; j--) {
        const Lanes *column = lower + triangle(j);
        const Lanes entry = work[j] * column[j];
        store_singles(row + j * LANES, entry);
        for (int k = 0; k < j; k++)
            work[k] -= entry * column[k];
    }
}

void FOR_TARGET(factor_dense)(const FsaiPattern *pattern, const double *planes, double scale,
                              const double *mask, double *scratch)
{
    const int size = pattern->nodes;
    Lanes *work = (void *)cache_aligned(scratch);
    Lanes *lower = work + size;
    float *factor = pattern->factor;
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        gather_matrix(pattern, planes + position, scale, triangle(divide_up(size, ROW_TILE) * ROW_TILE),
                      lower);
        factor_lower(lower, size);
        for (int i = size - pattern->rows; i < size; i++) {
            invert_row(lower, i, lanes_load(mask + position), work, factor);
            factor += (int64_t)(i + 1) * LANES;
        }
    }
}

/* Adds scale g' g r for some consecutive rows g of G, which share the loads of r and z. The first of them has
 * `length` entries. Returns where the next row starts. */
SPECIALISED const float *apply_rows(const float *factor, int length, int rows, double scale,
                                    const Lanes *restrict r, Lanes *restrict z)
{
    const float *row[ROW_TILE];
    Lanes dot[ROW_TILE];
    UNROLLED
    for (int i = 0; i < rows; i++) {
        row[i] = factor;
        dot[i] = lanes_all(0);
        factor += (int64_t)(length + i) * LANES;
        for (int64_t k = length; k < length + i; k++)
            dot[i] += load_singles(row[i] + k * LANES) * r[k];
    }
    for (int64_t k = 0; k < length; k++) {
        UNROLLED
        for (int i = 0; i < rows; i++)
            dot[i] += load_singles(row[i] + k * LANES) * r[k];
    }
    UNROLLED
    for (int i = 0; i < rows; i++) {
        dot[i] *= scale;
        for (int64_t k = length; k < length + i; k++)
            z[k] += load_singles(row[i] + k * LANES) * dot[i];
    }
    for (int64_t k = 0; k < length; k++) {
        /* This loop reads only cached data, so it prefetches the rows that follow. */
        __builtin_prefetch(factor + k * rows * LANES);
        __builtin_prefetch(factor + k * rows * LANES + rows * LANES / 2);
        UNROLLED
        for (int i = 0; i < rows; i++)
            z[k] += load_singles(row[i] + k * LANES) * dot[i];
    }
    return factor;
}

/* The case of one row of G for each position, for `count` vectors of positions. Their sums stay in registers
 * and do not wait for each other. The results are added to z one node at a time, since the stores of
 * consecutive nodes overlap. */
SPECIALISED void apply_run(const FsaiPattern *pattern, const float *factor, int count, double scale,
                           const double *r, double *z)
{
    const int64_t nodes = pattern->nodes;
    const int64_t *shifts = pattern->node_shifts;
    Lanes dots[RUN] = {{0}};
    for (int64_t k = 0; k < nodes; k++) {
        UNROLLED
        for (int64_t i = 0; i < count; i++)
            dots[i] += load_singles(factor + (i * nodes + k) * LANES) * lanes_load(r + shifts[k] + i * LANES);
    }
    UNROLLED
    for (int i = 0; i < count; i++)
        dots[i] *= scale;
    for (int64_t k = 0; k < nodes; k++) {
        double *target = z + shifts[k];
        /* This loop reads only cached data, so it prefetches the next run. */
        UNROLLED
        for (int ahead = 0; ahead < count * LANES; ahead += SINGLES_IN_A_LINE)
            __builtin_prefetch(factor + (nodes + k) * count * LANES + ahead);
        UNROLLED
        for (int64_t i = 0; i < count; i++, target += LANES)
            lanes_store(target,
                        lanes_load(target) + load_singles(factor + (i * nodes + k) * LANES) * dots[i]);
    }
}

static void apply_single_rows(const FsaiPattern *pattern, double scale, const double *r, double *z)
{
    for (int64_t first = pattern->begin; first < pattern->end;) {
        const float *factor = pattern->factor + (first - pattern->begin) * pattern->nodes;
        const bool is_whole = first + (int64_t)RUN * LANES <= pattern->end;
        if (is_whole)
            apply_run(pattern, factor, RUN, scale, r + first, z + first);
        else
            apply_run(pattern, factor, 1, scale, r + first, z + first);
        first += is_whole ? RUN * LANES : LANES;
    }
}

void FOR_TARGET(apply_dense)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                             double *scratch)
{
    if (pattern->rows == 1) {
        apply_single_rows(pattern, scale, r, z);
        return;
    }
    const int size = pattern->nodes;
    const int64_t *shifts = pattern->node_shifts;
    Lanes *local_r = (void *)cache_aligned(scratch);
    Lanes *local_z = local_r + size;
    const float *factor = pattern->factor;
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        for (int k = 0; k < size; k++) {
            local_r[k] = lanes_load(r + position + shifts[k]);
            local_z[k] = lanes_all(0);
        }
        int length = size - pattern->rows + 1;
        for (; length + ROW_TILE <= size + 1; length += ROW_TILE)
            factor = apply_rows(factor, length, ROW_TILE, scale, local_r, local_z);
        for (; length <= size; length++)
            factor = apply_rows(factor, length, 1, scale, local_r, local_z);
        scatter_nodes(pattern, local_z, z + position);
    }
}
