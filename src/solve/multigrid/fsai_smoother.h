/* The smoother of multigrid: a factorised sparse approximate inverse, G' G ~ A^-1 (FSAI). Collective.
 *
 * A B-spline mass matrix is ill-conditioned at high frequencies, and tracks make it worse, so point smoothers
 * stall. Here each row of the triangular G solves A exactly on a neighbourhood of its coefficient. G is kept
 * in single precision, which halves its traffic and leaves the preconditioner a fixed symmetric matrix. */
#pragma once

#include "solve/multigrid/fsai_pattern.h"

typedef struct FsaiSmoother {
    const Subdomain *subdomain;
    FsaiPattern *patterns;
    int64_t pattern_count;
    double scale; /* brings the matrix near 1, so that G fits single precision */
    float *factors;
    double *scratch;
    LocalVector residual;
    LocalVector correction;
} FsaiSmoother;

Status fsai_smoother_create(FsaiSmoother *smoother, const Stencil *stencil);

/* z = G' G r, for owned arrays. */
Status fsai_smoother_apply(const FsaiSmoother *smoother, const double *r, double *z);

void fsai_smoother_free(FsaiSmoother *smoother);
