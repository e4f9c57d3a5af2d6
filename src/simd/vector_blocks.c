/* The matrix products and the dense FSAI smoother for blocks of interleaved vectors. Here the lanes hold the
 * columns of a block, so each entry of a matrix is loaded once and serves them all. */
#include "simd/local_problem.h"

#include <stdlib.h>

enum {
    PARTS = BLOCK_WIDTH / LANES,       /* the vectors that hold one entry of a block */
    RUN = PARTS == 1 ? 8 : 10 / PARTS, /* the entries of y whose sums fit in the registers */
    LINK_GROUP = 4,
    ROW_TILE = 4,
    PREFETCH_DISTANCE = 32
};

/* Each entry of x is loaded once, and added to all the sums that it reaches. */
SPECIALISED void add_link(const double *entries, int64_t plane_stride, int stencil_width, const double *x,
                          Lanes sums[RUN][PARTS])
{
    UNROLLED
    for (int d = 0; d <= stencil_width; d++)
        __builtin_prefetch(entries + d * plane_stride + PREFETCH_DISTANCE);
    _Pragma("GCC unroll 14") for (int64_t j = -stencil_width; j < RUN + stencil_width; j++)
    {
        Lanes source[PARTS];
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++)
            source[part] = lanes_load(x + j * BLOCK_WIDTH + part * LANES);
        UNROLLED
        for (int64_t i = 0; i < RUN; i++) {
            if (llabs(j - i) > stencil_width)
                continue;
            const double entry = entries[llabs(j - i) * plane_stride + min64(i, j)];
            UNROLLED
            for (int part = 0; part < PARTS; part++)
                sums[i][part] += entry * source[part];
        }
    }
}

SPECIALISED void store_sums(Lanes sums[RUN][PARTS], int64_t count, bool adds, double *y)
{
    UNROLLED
    for (int64_t i = 0; i < RUN; i++) {
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++) {
            double *target = y + i * BLOCK_WIDTH + part * LANES;
            if (i < count)
                lanes_store(target, adds ? lanes_load(target) + sums[i][part] : sums[i][part]);
        }
    }
}

/* The links go in small groups, so that the processor can follow their streams of entries. */
SPECIALISED void multiply_with_width(const StencilRow *row, int stencil_width, int64_t count, const double *x,
                                     double *y)
{
    for (int done = 0; done < row->link_count; done += LINK_GROUP) {
        const RowLink *end = row->links + min64(done + LINK_GROUP, row->link_count);
        for (int64_t first = 0; first < count; first += RUN) {
            Lanes sums[RUN][PARTS] = {{{0}}};
            for (const RowLink *link = row->links + done; link < end; link++)
                add_link(link->entries + first, row->plane_stride, stencil_width,
                         x + (first + link->source) * BLOCK_WIDTH, sums);
            store_sums(sums, count - first, done > 0, y + first * BLOCK_WIDTH);
        }
    }
}

void FOR_TARGET(multiply_row)(const StencilRow *row, int64_t count, const double *x, double *y)
{
    if (row->stencil_width == 3)
        multiply_with_width(row, 3, count, x, y);
    else
        multiply_with_width(row, row->stencil_width, count, x, y);
}

/* The rows share each load of x_run, and each load and store of y_run. */
SPECIALISED void multiply_runs_by_block(const double *const *entries, int rows, int64_t length,
                                        const double *x_rows, const double *x_run, double *y_rows,
                                        double *y_run)
{
    Lanes held[COUPLED_ROWS][PARTS];
    memcpy(held, y_rows, (size_t)rows * sizeof *held);
    for (int64_t i = 0; i < length; i++) {
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++) {
            const Lanes source = lanes_load(x_run + i * BLOCK_WIDTH + part * LANES);
            UNROLLED
            for (int row = 0; row < rows; row++)
                held[row][part] += entries[row][i] * source;
        }
    }
    memcpy(y_rows, held, (size_t)rows * sizeof *held);
    memcpy(held, x_rows, (size_t)rows * sizeof *held);
    for (int64_t i = 0; i < length; i++) {
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++) {
            double *target = y_run + i * BLOCK_WIDTH + part * LANES;
            Lanes sum = lanes_load(target);
            UNROLLED
            for (int row = 0; row < rows; row++)
                sum += entries[row][i] * held[row][part];
            lanes_store(target, sum);
        }
    }
}

static void multiply_run_by_vector(const double *entries, int64_t length, double own, const double *x_run,
                                   double *y_row, double *y_run)
{
    Lanes sums = {0};
    int64_t i = 0;
    for (; i + LANES <= length; i += LANES) {
        const Lanes entry = lanes_load(entries + i);
        sums += entry * lanes_load(x_run + i);
        lanes_store(y_run + i, lanes_load(y_run + i) + own * entry);
    }
    double sum = 0;
    for (; i < length; i++) {
        sum += entries[i] * x_run[i];
        y_run[i] += own * entries[i];
    }
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        sum += sums[lane];
    *y_row += sum;
}

void FOR_TARGET(multiply_runs)(const double *const *entries, int rows, int64_t length, int width,
                               const double *x_rows, const double *x_run, double *y_rows, double *y_run)
{
    if (width == 1) {
        for (int row = 0; row < rows; row++)
            multiply_run_by_vector(entries[row], length, x_rows[row], x_run, y_rows + row, y_run);
    } else if (rows == 4) {
        multiply_runs_by_block(entries, 4, length, x_rows, x_run, y_rows, y_run);
    } else if (rows == 3) {
        multiply_runs_by_block(entries, 3, length, x_rows, x_run, y_rows, y_run);
    } else if (rows == 2) {
        multiply_runs_by_block(entries, 2, length, x_rows, x_run, y_rows, y_run);
    } else {
        multiply_runs_by_block(entries, 1, length, x_rows, x_run, y_rows, y_run);
    }
}

/* Adds scale g' g r for some rows g of G at one position. Entry k of row i is g[(k * rows + i) * LANES]. */
SPECIALISED void apply_rows(const double *g, int rows, int64_t length, const int64_t *shifts, double scale,
                            const double *r, double *z)
{
    Lanes dots[ROW_TILE][PARTS] = {{{0}}};
    for (int64_t k = 0; k < length; k++) {
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++) {
            const Lanes source = lanes_load(r + shifts[k] * BLOCK_WIDTH + part * LANES);
            UNROLLED
            for (int i = 0; i < rows; i++)
                dots[i][part] += g[(k * rows + i) * LANES] * source;
        }
    }
    UNROLLED
    for (int i = 0; i < rows; i++) {
        UNROLLED
        for (int part = 0; part < PARTS; part++)
            dots[i][part] *= scale;
    }
    for (int64_t k = 0; k < length; k++) {
        double *target = z + shifts[k] * BLOCK_WIDTH;
        Lanes sums[PARTS];
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++) {
            sums[part] = lanes_load(target + part * LANES);
            UNROLLED
            for (int i = 0; i < rows; i++)
                sums[part] += g[(k * rows + i) * LANES] * dots[i][part];
        }
        UNROLLED
        for (int64_t part = 0; part < PARTS; part++)
            lanes_store(target + part * LANES, sums[part]);
    }
}

/* Widens consecutive rows of G to double precision, padded with zeros to the last one's `length`, and applies
 * them at LANES positions. Returns where the next row starts. */
SPECIALISED const float *apply_tile(const float *factor, int rows, int64_t length, const int64_t *shifts,
                                    double scale, const double *r, double *z, Lanes *tile)
{
    UNROLLED
    for (int i = 0; i < rows; i++) {
        const int64_t own_length = length - (rows - 1 - i);
        for (int64_t k = 0; k < own_length; k++)
            tile[k * rows + i] = load_singles(factor + k * LANES);
        for (int64_t k = own_length; k < length; k++)
            tile[k * rows + i] = lanes_all(0);
        factor += own_length * LANES;
    }
    for (int64_t lane = 0; lane < LANES; lane++)
        apply_rows((const double *)tile + lane, rows, length, shifts, scale, r + lane * BLOCK_WIDTH,
                   z + lane * BLOCK_WIDTH);
    return factor;
}

void FOR_TARGET(apply_dense_block)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                                   double *scratch)
{
    const int64_t size = pattern->nodes;
    const int64_t *shifts = pattern->node_shifts;
    const float *factor = pattern->factor;
    Lanes *tile = (void *)cache_aligned(scratch);
    for (int64_t position = pattern->begin; position < pattern->end; position += LANES) {
        const double *local_r = r + position * BLOCK_WIDTH;
        double *local_z = z + position * BLOCK_WIDTH;
        int64_t done = size - pattern->rows;
        for (; done + ROW_TILE <= size; done += ROW_TILE)
            factor = apply_tile(factor, ROW_TILE, done + ROW_TILE, shifts, scale, local_r, local_z, tile);
        for (; done < size; done++)
            factor = apply_tile(factor, 1, done + 1, shifts, scale, local_r, local_z, tile);
    }
}
