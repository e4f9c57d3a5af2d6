/* The traces of reml_gcv.h by selected inversion, for a regularised adjustment. Collective. */
#pragma once

#include "estimate/smoothing/smoothing_weights.h"

/* Whether they take so little time that each trial can have them. Not collective. */
bool exact_traces_are_quick(const Adjustment *adjustment);

/* `prior` is P + tiny N, or NULL if no penalty is chosen. */
Status exact_traces_for_reml(Adjustment *adjustment, const Choices *choices, const Stencil *prior,
                             double *edf, double expected[WEIGHT_COUNT]);

Status exact_traces_for_gcv(Adjustment *adjustment, const Choices *choices, double *edf,
                            double expected[WEIGHT_COUNT]);
