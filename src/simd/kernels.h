/* The inner loops. Each is written once, with the compiler's vector extensions, and compiled for each
 * instruction set. A table of them is chosen at run time, since a cluster's nodes differ from its build host.
 * Not collective. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

enum {
    MAX_LANES = 8, /* Kernels may read this many doubles past the end of an array. */
    MOMENT_ROW_TILE = 12,
    MOMENT_POINT_BLOCK = 32,
    DESIGN_ROWS = 64,
    COUPLED_ROWS = 4,
    BLOCK_WIDTH =
        8, /* A block of vectors has this many columns, interleaved: entry i of column k is at 8 i + k. */
    MAX_STENCIL_LINKS = 1 << (MAX_AXES - 1)
};

typedef struct Degrees {
    int axes;
    int of[MAX_AXES];
} Degrees;

/* The points of one cell. `local` holds their coordinates, scaled so that the cell is [0, 1] on each axis.
 * A foot point past the end of an axis lies outside that range. */
typedef struct CellPoints {
    int64_t count;
    const double *local[MAX_AXES];
    const double *value;
    const double *weight;
    const double *group;  /* the number of each point's group; NULL without groups */
    const double *extras; /* further numbers of each point, in columns `extra_stride` apart */
    int64_t extra_stride;
    const double *row; /* each point's row in the input, from 0; NULL unless asked for */
} CellPoints;

/* The Bernstein moments of a cell are the sums over its points of w, and of w z, times a product of
 * polynomials u^m (1 - u)^(n - m), one for each axis. Here w is the weight, z the value and p the degree.
 *
 * The moments form a matrix. Its columns are the m of the last axis, with n = 2p. Its rows are the m of the
 * other axes, axis 0 slowest: first those of w, with n = 2p, then those of w z, with n = p. Rows and columns
 * are padded to whole register tiles, with entries that mean nothing. */
typedef struct MomentLayout {
    int64_t weight_rows;
    int64_t value_rows;
    int64_t rows;
    int64_t columns;
} MomentLayout;

static inline MomentLayout moment_layout(const Degrees *degrees)
{
    MomentLayout layout = {.weight_rows = 1, .value_rows = 1};
    for (int a = 0; a + 1 < degrees->axes; a++) {
        layout.weight_rows *= 2 * degrees->of[a] + 1;
        layout.value_rows *= degrees->of[a] + 1;
    }
    layout.rows = divide_up(layout.weight_rows + layout.value_rows, MOMENT_ROW_TILE) * MOMENT_ROW_TILE;
    layout.columns = divide_up(2 * degrees->of[degrees->axes - 1] + 1, MAX_LANES) * MAX_LANES;
    return layout;
}

/* The workspace of add_moments, in doubles. */
static inline int64_t moment_scratch_size(const MomentLayout *layout)
{
    return (layout->rows + layout->columns) * MOMENT_POINT_BLOCK + MAX_LANES;
}

/* The spline in one cell. */
typedef struct CellSpline {
    /* The Bezier extraction matrix of each axis. Entry [j][m] is the coefficient of u^m (1 - u)^(p - m) in
     * the cell's B-spline j. */
    const double *bezier[MAX_AXES];
    const double *coefficients; /* starts at the cell's first coefficient */
    int64_t stride[MAX_AXES];
} CellSpline;

/* The planes of a folded stencil that differ only in their distance along axis 0. One folded entry stands
 * for several entries of the matrix, and a link is the pair of offsets of one of them. For each link,
 *     y[i + target] += sum over |d| <= stencil_width of plane[|d|][i + min(d, 0)] * x[i + source + d]. */
typedef struct StencilBand {
    const double *planes;
    int64_t plane_stride;
    int stencil_width;
    int links;
    int64_t source[MAX_STENCIL_LINKS];
    int64_t target[MAX_STENCIL_LINKS];
} StencilBand;

/* What a row of the matrix takes from one neighbouring row of a local array: for each |d| <= stencil_width,
 *     y[i] += entries[|d| * plane_stride + i + min(d, 0)] * x[i + source + d]. */
typedef struct RowLink {
    const double *entries;
    int64_t source;
} RowLink;

typedef struct StencilRow {
    const RowLink *links;
    int link_count;
    int64_t plane_stride;
    int stencil_width;
} StencilRow;

/* One step in forming a local matrix: the stencil's entry at `shift` from the position is added to the
 * matrix's entry at `place`. */
typedef struct Gather {
    int64_t place;
    int64_t shift;
} Gather;

/* A local problem of the FSAI (factorised sparse approximate inverse) smoother. It has the same shape at each
 * position, that is, at each offset into a local vector. Its unknowns, the nodes, lie at fixed shifts from
 * the position. Let their submatrix be L L'.
 *
 * A dense problem stores its lower triangle row by row. It keeps the last `rows` rows of G = L^-1, and
 * applies G' G. A banded problem has `band` entries below the diagonal, stored column by column. It keeps L,
 * and applies (L L')^-1. */
typedef struct FsaiPattern {
    int nodes;
    int rows; /* 0 if banded */
    int band;
    double sign;          /* whether the result is added or subtracted */
    int64_t *node_shifts; /* in a local vector */
    Gather *gathers;
    int64_t gather_count;
    int64_t gather_capacity;
    int64_t begin; /* The range of positions, whose length is a multiple of MAX_LANES. */
    int64_t end;
    float *factor; /* in a layout that only the kernels know */
} FsaiPattern;

/* The number of entries in a triangular matrix, with its diagonal. */
static inline int64_t triangle(int64_t size)
{
    return size * (size + 1) / 2;
}

/* The number of entries of the factor that are kept for one position. */
static inline int64_t smoother_entries(const FsaiPattern *pattern)
{
    if (pattern->rows == 0)
        return (int64_t)pattern->nodes * (pattern->band + 1);
    return triangle(pattern->nodes) - triangle(pattern->nodes - pattern->rows);
}

/* The workspace of the smoother's kernels, in doubles. */
static inline int64_t smoother_scratch_size(const FsaiPattern *pattern)
{
    const int64_t padded = pattern->nodes + 2 * (int64_t)pattern->band + 4;
    return ((pattern->rows > 0 ? triangle(padded) : padded * (pattern->band + 1)) + 4 * padded) * MAX_LANES;
}

typedef struct SmootherKernels {
    /* Factorises `scale` times the matrix in `planes`, at the positions whose `mask` is 1. */
    void (*factor)(const FsaiPattern *pattern, const double *planes, double scale, const double *mask,
                   double *scratch);

    /* Adds to z `scale` times the local inverses applied to r. */
    void (*apply)(const FsaiPattern *pattern, double scale, const double *r, double *z, double *scratch);
    /* The same for blocks of vectors. */
    void (*apply_block)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                        double *scratch);
} SmootherKernels;

/* The first address in `storage` that starts a cache line. */
static inline double *cache_aligned(double *storage)
{
    return storage + (-(uintptr_t)storage / sizeof(double)) % MAX_LANES;
}

typedef struct Kernels {
    const char *name;

    /* Adds the points' Bernstein moments to `moments`, which has the MomentLayout. */
    void (*add_moments)(const Degrees *degrees, const CellPoints *points, double *scratch, double *moments);

    /* The spline's values at the points. It may write MAX_LANES doubles past the last one. */
    void (*evaluate)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                     double *fitted);

    /* The variances b' Q b of those values, written in the same way. In place of its coefficients,
     * `spline` holds the cell's entries of a Covariance. */
    void (*variance)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                     double *variances);

    /* Up to DESIGN_ROWS rows of the cell's design matrix, for the points from `first` on. The matrix is
     * stored by columns, DESIGN_ROWS apart. */
    void (*design)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points, int64_t first,
                   double *design);

    double (*dot)(const double *a, const double *b, int64_t length);

    /* sum[i] += weights[k] * rows[k * stride + i], over k < count and i < length. */
    void (*combine)(double *sum, const double *rows, int64_t stride, const double *weights, int count,
                    int64_t length);

    /* The product of a StencilBand, for begin <= i < end. The length is a multiple of MAX_LANES. */
    void (*apply_band)(const StencilBand *band, int64_t begin, int64_t end, const double *x, double *y);

    /* Sets the first `count` entries of the block y to the product of a StencilRow and the block x. */
    void (*multiply_row)(const StencilRow *row, int64_t count, const double *x, double *y);
    /* For runs of entries in up to COUPLED_ROWS consecutive rows of a symmetric matrix, all at the same
     * columns, and for `width` interleaved columns: adds the runs times x_run to y_rows, and their transpose
     * times x_rows to y_run. */
    void (*multiply_runs)(const double *const *entries, int rows, int64_t length, int width,
                          const double *x_rows, const double *x_run, double *y_rows, double *y_run);

    SmootherKernels dense;
    SmootherKernels banded;
} Kernels;

/* Activates the kernels of that name, or for "auto" the fastest that this processor can run. */
Status kernels_select(const char *name);

const Kernels *kernels_active(void);
