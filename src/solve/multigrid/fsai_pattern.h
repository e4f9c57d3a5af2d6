/* The sparsity pattern of the FSAI (factorised sparse approximate inverse) smoother, as the local problems
 * that give the rows of its factor. Not collective.
 *
 * Without time, the pattern of a coefficient is itself and its near neighbours that come earlier in array
 * order. With time the method is a block FSAI, and the pattern is the whole time lines of those
 * neighbours. Time then need not be coarsened, and the method works for any ratio of the penalties in time
 * and in space.
 *
 * Short time lines make one dense problem. For long or periodic ones, the same operator is the inverse on
 * all the lines of the pattern minus the inverse on the earlier lines alone. Both of those problems are
 * banded.
 *
 * Tracks with almost no smoothing leave waves of a few cells nearly free, and these reach past the nearest
 * lines. A ball of earlier coefficients on all axes holds them, in as many entries. It takes several times as
 * long to factorise, and does not stand a dominant penalty in time. */
#pragma once

#include "normal/term/stencil.h"
#include "simd/kernels.h"

typedef enum FsaiShape { FSAI_NEAREST, FSAI_BALL } FsaiShape;

/* Whether the ball is an alternative on these axes. */
bool fsai_ball_applies(const Space *space);

/* Makes the patterns, without their positions and factors. The caller frees them, also after a failure. */
Status fsai_patterns_create(const Stencil *stencil, FsaiShape shape, FsaiPattern **patterns, int64_t *count);

void fsai_patterns_free(FsaiPattern *patterns, int64_t count);

/* About how many entries the smoother keeps for each coefficient. */
double fsai_pattern_entries(const Space *space, const int stencil_width[MAX_AXES]);
