/* The inner loops. They are written once, with vector extensions, and compiled for each instruction set;
 * this table picks among them at run time, since a cluster's nodes differ from its build host. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

enum {
    MAX_LANES = 8, /* kernels may read this far past the end of an array, so leave room */
    MOMENT_ROW_TILE = 12,
    MOMENT_POINT_BLOCK = 32,
    DESIGN_ROWS = 64,
    MAX_STENCIL_LINKS = 1 << (MAX_AXES - 1)
};

typedef struct Degrees {
    int axes;
    int of[MAX_AXES];
} Degrees;

/* The points of one cell. */
typedef struct CellPoints {
    int64_t count;
    const double *local[MAX_AXES]; /* in [0, 1], unless a point has been moved past an end of the axis */
    const double *value;
    const double *weight;
    const double *group; /* its number; NULL without groups */
    const double *row;   /* in the input, from 0; NULL unless asked for */
} CellPoints;

/* A cell's moments, against the polynomials u^m (1 - u)^(n - m), form a matrix. Its columns are the m of the
 * last axis, with n = 2p. Its rows are the m of the other axes, axis 0 slowest: first those of w, with n =
 * 2p, then those of w z, with n = p. Rows and columns are padded with entries that mean nothing. */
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

/* How many doubles add_moments needs to work in. */
static inline int64_t moment_scratch_size(const MomentLayout *layout)
{
    return (layout->rows + layout->columns) * MOMENT_POINT_BLOCK + MAX_LANES;
}

/* The spline in one cell. */
typedef struct CellSpline {
    /* [j][m]: the j-th B-spline of the cell, in terms of u^m (1 - u)^(p - m) */
    const double *bezier[MAX_AXES];
    const double *coefficients; /* the cell's first */
    int64_t stride[MAX_AXES];
} CellSpline;

/* The planes of a folded stencil that differ only in their distance along axis 0. For each link,
 *     y[i + target] += sum over |d| <= reach of plane[|d|][i + min(d, 0)] * x[i + source + d]. */
typedef struct StencilBand {
    const double *planes;
    int64_t plane_stride;
    int stencil_width;
    int links;
    int64_t source[MAX_STENCIL_LINKS];
    int64_t target[MAX_STENCIL_LINKS];
} StencilBand;

/* Adds the stencil's entry at `shift` from a position to `place` in that position's local matrix. */
typedef struct Gather {
    int64_t place;
    int64_t shift;
} Gather;

/* A local problem of the smoother, which is alike at every position. Its `nodes` lie at the given shifts.
 *
 * A dense one has its lower triangle row by row, and keeps the last `rows` rows of G = L^-1; it applies G' G.
 * A banded one has `band` entries below the diagonal, column by column, and keeps L; it applies (L L')^-1. */
typedef struct FsaiPattern {
    int nodes;
    int rows; /* 0 if banded */
    int band;
    double sign;
    int64_t *node_shifts; /* in a local vector */
    Gather *gathers;
    int64_t gather_count;
    int64_t gather_capacity;
    int64_t begin; /* the positions, a multiple of MAX_LANES in number */
    int64_t end;
    float *factor; /* in an order that is the kernels' own */
} FsaiPattern;

static inline int64_t triangle(int64_t size)
{
    return size * (size + 1) / 2;
}

/* What is kept for one position. */
static inline int64_t smoother_entries(const FsaiPattern *pattern)
{
    if (pattern->rows == 0)
        return (int64_t)pattern->nodes * (pattern->band + 1);
    return triangle(pattern->nodes) - triangle(pattern->nodes - pattern->rows);
}

/* How many doubles the smoother's kernels need to work in. */
static inline int64_t smoother_scratch_size(const FsaiPattern *pattern)
{
    const int64_t padded = pattern->nodes + 2 * (int64_t)pattern->band + 4;
    return ((pattern->rows > 0 ? triangle(padded) : padded * (pattern->band + 1)) + 2 * padded) * MAX_LANES;
}

typedef struct SmootherKernels {
    /* Factorises `scale` times the matrix in `planes`, at the positions whose `mask` is 1. */
    void (*factor)(const FsaiPattern *pattern, const double *planes, double scale, const double *mask,
                   double *scratch);

    /* Adds to z `scale` times the local inverses applied to r. */
    void (*apply)(const FsaiPattern *pattern, double scale, const double *r, double *z, double *scratch);
} SmootherKernels;

/* The first address in `storage` that starts a cache line. */
static inline double *cache_aligned(double *storage)
{
    return storage + (-(uintptr_t)storage / sizeof(double)) % MAX_LANES;
}

typedef struct Kernels {
    const char *name;

    void (*add_moments)(const Degrees *degrees, const CellPoints *points, double *scratch, double *moments);

    /* May write MAX_LANES past the last point. */
    void (*evaluate)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                     double *fitted);

    /* Likewise, where the spline's "coefficients" are the cell's entries of a Covariance. */
    void (*variance)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                     double *variances);

    /* The cell's B-splines, a column of DESIGN_ROWS for each, at the points from `first` on. */
    void (*design)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points, int64_t first,
                   double *design);

    double (*dot)(const double *a, const double *b, int64_t length);

    /* sum[i] += weights[k] * rows[k * stride + i], over k < count and i < length. */
    void (*combine)(double *sum, const double *rows, int64_t stride, const double *weights, int count,
                    int64_t length);

    /* For begin <= i < end, a multiple of MAX_LANES apart. */
    void (*apply_band)(const StencilBand *band, int64_t begin, int64_t end, const double *x, double *y);

    SmootherKernels dense;
    SmootherKernels banded;
} Kernels;

/* Makes the named kernels, or with "auto" the best, the active ones. Not collective. */
Status kernels_select(const char *name);

const Kernels *kernels_active(void);
