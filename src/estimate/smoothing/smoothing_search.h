/* Chooses the weights of the regularisation from the data, one step at a time. Collective.
 *
 * The steps are in the logarithms of the weights. For REML they are Newton's, with the average information as
 * the Hessian. For GCV each multiplies a weight by its expected over its observed penalty (Fellner, 1986;
 * Schall, 1991), lengthened by the secant of the last two. Every weight is measured against the one at which
 * it is as strong as the data over one cell, so the search does not depend on the units. */
#pragma once

#include "estimate/smoothing/reml_gcv.h"
#include "estimate/smoothing/search_state.h"

/* For an adjustment that has just been assembled. Gives the weights their first values. Later it scales them,
 * if the weights of the points have changed their scale. */
Status smoothing_search_follow_points(SmoothingSearch *search, Adjustment *adjustment);

/* Lowers any weight that is above its usual first value to that. */
Status smoothing_search_soften(const SmoothingSearch *search, Adjustment *adjustment);

/* Takes a balanced search up again. Not collective. */
void smoothing_search_reopen(SmoothingSearch *search);

/* Makes a trial of the adjustment as it is solved, and moves the weights unless they are balanced. */
Status smoothing_search_step(SmoothingSearch *search, RemlGcv *trials, bool *has_moved);
