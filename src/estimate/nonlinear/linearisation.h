/* A fit that is not linear, as the estimator's loop sees it: a rule that turns each point into an ordinary
 * observation, and a way to renew that rule from the last solve. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"

/* What a change d of the coefficients is judged by, as d' A d. */
typedef struct ConvergenceScales {
    double variance; /* sigma0^2 */
    double edf;
    double rounding; /* a change that is nothing but rounding */
    double noise;  /* if blunders are to be found, the scale of the other weighted residuals; else infinite */
    bool is_small; /* a round takes only a moment */
} ConvergenceScales;

typedef struct Linearisation {
    FootPointMap foot_map; /* without a `move` for a linear fit */
    /* Takes the mover's context. Sets `changed` if the points have moved, and leaves it alone otherwise. */
    Status (*renew)(void *context, Adjustment *adjustment, const ConvergenceScales *scales, bool *changed);
} Linearisation;
