/* How large the tiles of a sampled inverse are, and their margins. Not collective. */
#pragma once

#include "spline/tiling.h"

/* The largest tiles that cost in proportion to the stencil. */
Tiling tiles_choose(const Space *space, const int stencil_width[MAX_AXES], int64_t margin[MAX_AXES]);
