/* One round of the estimator: what snooping, the loss function, the variance components and a linearisation
 * make of the last solve. Collective. */
#pragma once

#include "estimate/loop/estimator.h"

enum { MOST_SEARCHES = 8 };

/* sigma0^2, but for repeats; too small while the edf are unknown. Not collective. */
double estimator_present_variance(const Estimator *estimator);

/* Whether the smoothing may be chosen once more. Not collective. */
bool estimator_may_search(const Estimator *estimator);

/* Also gives the edf, if there are cofactors. */
Status estimator_find_components(Estimator *estimator);

/* These set `changed` if there is anything new to solve with, and leave it alone otherwise. */
Status estimator_reweight(Estimator *estimator, bool *changed);

/* Its last step alone. */
Status estimator_follow_points(Estimator *estimator, bool *changed);
