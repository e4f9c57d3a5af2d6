/* How the points, squares and leverages of an adjustment fall to its groups, and the variance components
 * that follow from that (Foerstner): a group's squares over its points less its leverages. Collective. */
#pragma once

#include "estimate/inspection.h"

typedef struct Share {
    double points;
    double squares; /* at the input's weights */
    double edf;
} Share;

typedef struct Shares {
    Share all;
    int64_t count;
    Share *groups;
} Shares;

/* One pass over the points. Replaces what `shares` held. */
Status shares_find(Shares *shares, Adjustment *adjustment, const Cofactors *cofactors);

/* NaN without redundancy. */
double share_variance(const Share *share);

/* Weighs each group by its variance. */
Status shares_reweigh(const Shares *shares, Weighting *weighting);

/* How far that would move the weights, at most, in their standard errors. */
double shares_change(const Shares *shares, const Weighting *weighting);

void shares_free(Shares *shares);
