/* How the covariance Q of a spline's coefficients is laid out, as far as the variance at a point needs it.
 *
 * With b the B-splines at the point, the variance is the sum over i and k of b_i Q[i][k] b_k. On each axis
 * that involves only the products b_i b_(i+d), d <= p. So the entries of Q that share the smaller index and
 * the distance on every axis are kept as one sum, and the variance is a tensor contraction like the value.
 *
 * The spans of an axis are cut into tiles, and each tile has its own entries for all its B-splines. Where Q
 * is estimated tile by tile, a cell so never mixes two estimates, whose large entries would then fail to
 * cancel. An exact Q is one tile. */
#pragma once

#include "spline/space.h"

enum { MAX_PAIRS = MAX_ORDER * MAX_ORDER };

typedef struct Tiling {
    int64_t spans[MAX_AXES]; /* in a tile */
} Tiling;

Tiling tiling_whole(const Space *space);

/* The numbers of the tiles that meet a box of cells. */
Box tiling_tiles(const Tiling *tiling, const Box *cells);

/* The part of a box of cells that lies in one tile. */
Box tiling_cells(const Tiling *tiling, const int64_t tile[MAX_AXES], const Box *cells);

/* Where the entries of a span start on one axis. That of its j-th B-spline and the distance d follows
 * j (p + 1) + d later. */
static inline int64_t tiling_start(const Tiling *tiling, const Space *space, int axis, int64_t span)
{
    const int64_t degree = space->axes[axis].degree;
    return (span + span / tiling->spans[axis] * degree) * (degree + 1);
}

/* The entries that a box of cells needs. */
Box tiling_entries(const Tiling *tiling, const Space *space, const Box *cells);

/* The (p + 1)^2 weights of a span's entries at x, for the variance of a derivative. */
void pair_values(const Axis *axis, int64_t span, double x, int derivative, double *pairs);

typedef struct Covariance {
    Tiling tiling;
    Box box;
    double *entries; /* NULL if there is no covariance */
} Covariance;

/* All zero, for a box of cells. */
Status covariance_create(Covariance *covariance, const Tiling *tiling, const Space *space, const Box *cells);

/* Its entries up to where those of the next cells start, so that each entry is in one such box. */
Box covariance_own_box(const Covariance *covariance, const Space *space, const Box *cells);

/* The variance of a derivative at a point in those cells. */
double covariance_at(const Covariance *covariance, const Space *space, const double *point,
                     const int *derivative);

/* Between the derivatives by x and y, which also needs the twisted fold (normal/term/folded.h). */
double covariance_of_gradient(const Covariance *covariance, const Covariance *twist, const Space *space,
                              const double *point);

/* Does nothing to an absent one. */
void covariance_scale(const Covariance *covariance, double factor);

void covariance_free(Covariance *covariance);

/* Rounding and sampling can leave a variance of nothing just below 0. */
static inline double sigma_of_variance(double variance)
{
    return variance < 0 ? 0 : sqrt(variance);
}
