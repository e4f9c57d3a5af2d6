/* The updaters of the outer loop. Each looks at the adjustment as it is solved, and changes one kind of
 * weight if that has not settled. One that the fit does not use does nothing. Collective. */
#pragma once

#include "estimate/loop/estimator.h"

/* What the updaters have changed so far in a round. */
typedef struct Changes {
    bool points;    /* their weights or places, so that N must be assembled anew */
    bool prior;     /* the weights of the regularisation */
    bool is_smooth; /* there is only a step of IRLS with the same loss, so that the fit can be extrapolated */
} Changes;

typedef Status Updater(Estimator *estimator, Changes *changes);

/* A step of REML or GCV, while the smoothing is out of balance or once the noise has drifted far. */
Updater update_smoothing;

/* The same once more, when nothing else has changed. */
Updater confirm_smoothing;

/* Changes nothing, but finds the leverages that the later updaters need and can afford. */
Updater update_leverages;

/* Data snooping by the w-test. */
Updater update_verdicts;

/* Iteratively reweighted least squares (IRLS). */
Updater update_robust_weights;

Updater update_variance_components;

/* Takes the slopes for the shifts of groups from the present surface: a step of Gauss-Newton. */
Updater update_slopes;

/* Moves the points of a nonlinear fit to their feet on the spline. */
Updater update_linearisation;

/* sigma0^2, but for repeats; too small while the edf are unknown. Not collective, like the next. */
double estimator_present_variance(const Estimator *estimator);

/* Whether the smoothing may be chosen once more. */
bool estimator_may_search(const Estimator *estimator);

/* What update_linearisation does, at once. */
Status estimator_relinearise(Estimator *estimator, bool *has_moved);

/* Also gives the edf, if there are cofactors. */
Status estimator_find_components(Estimator *estimator);
