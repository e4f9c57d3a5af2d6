/* Chooses kappa by GCV or the L-curve. Either can have several optima, so a scan over the decades comes
 * before a golden-section search. Collective. */
#pragma once

#include "estimate/smoothing/reml_gcv.h"
#include "estimate/smoothing/search_state.h"

/* Sets the adjustment's kappa, and leaves it solved with that. `has_moved` tells of a notable change. */
Status tikhonov_choose(SmoothingSearch *search, RemlGcv *trials, bool *has_moved);
