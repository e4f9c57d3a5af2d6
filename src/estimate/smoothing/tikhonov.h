/* Chooses kappa by GCV or the L-curve. Either can have several optima, so a scan over the decades comes
 * before a golden-section search. Collective. */
#pragma once

#include "estimate/smoothing/smoothing_search.h"

/* Sets the adjustment's kappa. */
Status tikhonov_choose(SmoothingSearch *search, RemlGcv *trials);
