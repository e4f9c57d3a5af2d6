/* The smoother of multigrid: FSAI, the factorised sparse approximate inverse G' G ~ A^-1 (Kolotilina and
 * Yeremin, 1993). Collective.
 *
 * G is lower triangular. Each of its rows is the last row of L^-1, where L L' is the submatrix of A on
 * that row's sparsity pattern (fsai_pattern.h). Point smoothers such as Jacobi stall, because a B-spline
 * mass matrix is ill-conditioned at high frequencies, and more so for data on tracks. G is kept in single
 * precision, which halves its memory traffic and still leaves the preconditioner a fixed symmetric matrix. */
#pragma once

#include "domain/workspace.h"
#include "solve/multigrid/fsai_pattern.h"

typedef struct FsaiSmoother {
    const Subdomain *subdomain;
    FsaiShape shape;
    FsaiPattern *patterns;
    int64_t pattern_count;
    double scale;   /* brings the matrix near 1, so that G fits single precision */
    float *factors; /* the storage of the factors of all patterns */
    double *mask;   /* 1 at the owned positions of one layer */
    double *scratch;
} FsaiSmoother;

/* Makes the patterns and the room for G. */
Status fsai_smoother_create(FsaiSmoother *smoother, const Stencil *stencil, FsaiShape shape);

/* Computes G anew, for a stencil on the same subdomain. */
void fsai_smoother_factor(FsaiSmoother *smoother, const Stencil *stencil);

/* z = weight G' G r, for owned arrays of `width` interleaved columns. */
Status fsai_smoother_apply(FsaiSmoother *smoother, Workspace *workspace, int width, double weight,
                           const double *r, double *z);

void fsai_smoother_free(FsaiSmoother *smoother);
