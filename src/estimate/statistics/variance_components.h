/* How the points, squares and leverages of an adjustment fall to its groups, and the variance components
 * that follow from that (Foerstner): a group's squares over its points less its leverages. Collective. */
#pragma once

#include "estimate/statistics/w_test.h"

typedef struct VarianceComponent {
    double points;
    double squares; /* at the input's weights */
    double edf;
} VarianceComponent;

typedef struct VarianceComponents {
    VarianceComponent all;
    double term_edf[MAX_TERMS]; /* of a sum */
    int64_t count;
    VarianceComponent *groups;
} VarianceComponents;

/* One pass over the points. Replaces what `components` held. */
Status variance_components_find(VarianceComponents *components, Adjustment *adjustment,
                                const Cofactors *cofactors);

/* NaN without redundancy. */
double variance_component_estimate(const VarianceComponent *component);

/* Weighs each group by its variance. */
Status variance_components_reweight(const VarianceComponents *components, Weighting *weighting);

/* How far that would move the weights, at most, in their standard errors. */
double variance_components_change(const VarianceComponents *components, const Weighting *weighting);

void variance_components_free(VarianceComponents *components);
