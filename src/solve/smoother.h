/* The smoother of multigrid: a factorised sparse approximate inverse, G' G ~ A^-1 (FSAI).
 *
 * A B-spline mass matrix is ill-conditioned at high frequencies, and tracks make it worse, so point smoothers
 * stall. Here each row of the triangular G solves A exactly on a neighbourhood of its coefficient.
 *
 * With a time axis, a neighbourhood is a few whole time lines. One factorisation then gives the rows of a
 * whole line, time need not be coarsened, and no balance between the time and space penalties can upset the
 * method. Very long lines are taken in overlapping stretches. */
#pragma once

#include "normal/stencil.h"
#include "simd/kernels.h"

enum { LONGEST_WHOLE_LINE = 48 };

typedef struct Smoother {
    const Patch *patch;
    SmootherPattern *patterns; /* one for each stretch of layers */
    int64_t pattern_count;
    double scale; /* brings the matrix near 1, so that G fits single precision */
    float *factors;
    double *scratch;
    LocalVector residual;
    LocalVector correction;
} Smoother;

/* Collective. */
Status smoother_create(Smoother *smoother, const Stencil *stencil);

/* z = G' G r, for owned arrays. Collective. */
Status smoother_apply(const Smoother *smoother, const double *r, double *z);

void smoother_free(Smoother *smoother);

/* About how many entries G has for each coefficient. */
double smoother_entries_per_coefficient(const Space *space, const int reach[MAX_AXES]);
