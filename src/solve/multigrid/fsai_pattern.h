/* The neighbourhoods on which the smoother solves. Not collective.
 *
 * Without time, a coefficient's neighbourhood is the coefficients just before it on each axis. With time it
 * is the whole time lines of those: then time need not be coarsened, and no balance between the penalties in
 * time and in space can upset the method.
 *
 * A short line is one dense problem. For a long or periodic one, the same operator is the inverse on all the
 * lines less the inverse on the earlier ones, and both of those are banded. */
#pragma once

#include "normal/term/stencil.h"
#include "simd/kernels.h"

/* Makes the patterns, without their positions and factors. The caller frees them, also after a failure. */
Status fsai_patterns_create(const Stencil *stencil, FsaiPattern **patterns, int64_t *count);

void fsai_patterns_free(FsaiPattern *patterns, int64_t count);

/* About how many entries the smoother keeps for each coefficient. */
double fsai_pattern_entries(const Space *space, const int stencil_width[MAX_AXES]);
