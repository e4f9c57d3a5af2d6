/* Nested iteration for the smoothing. Collective.
 *
 * A penalty means the same on any knots, so the search starts on a coarse level of multigrid, where a trial
 * costs next to nothing. Each finer level goes on from the weights and the solution of the last. The coarse
 * normal equations and probes are Galerkin products of the fine ones, so no point is visited. */
#pragma once

#include "estimate/smoothing/smoothing_search.h"

/* For an adjustment that has been assembled and has its first weights. Leaves it better ones, and unknowns to
 * start from. Does nothing where the fit is small, or has more than a stencil. */
Status coarse_start_run(SmoothingSearch *search, RemlGcv *trials, bool *has_started);
