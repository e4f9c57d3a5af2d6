/* The weights of the regularisation as one numbered list, whatever part of the prior each belongs to. P_j is
 * the matrix of weight j, with that weight. */
#pragma once

#include "estimate/adjustment/adjustment.h"

/* The penalties, the priors of the biases and the shifts, and then the penalty of each named term of a sum.
 */
enum {
    WEIGHT_OF_BIASES = PENALTY_COUNT,
    WEIGHT_OF_SHIFTS,
    WEIGHT_OF_NAMED,
    WEIGHT_COUNT = WEIGHT_OF_NAMED + MAX_NAMED_TERMS
};

/* These three are not collective. */
const char *smoothing_weight_name(int j);
double *smoothing_weight(Adjustment *adjustment, int j);
bool smoothing_weight_is_chosen(const Choices *choices, int j);

/* The spline that a penalty acts on: the first, unless it is one of space and there is a surface. */
int smoothing_weight_term(const Adjustment *adjustment, PenaltyKind kind);

/* Sets a weight to the digits that the summary prints, so that those repeat the fit. Not collective. */
void smoothing_weight_set(Adjustment *adjustment, int j, double weight);
double smoothing_weight_round(double weight);

/* The weights at which each P_j is as strong as the data over one cell, or 0 for one without effect. A few
 * very heavy points do not count as more than heavy ones. Needs N. */
Status smoothing_weight_units(const Adjustment *adjustment, double units[WEIGHT_COUNT]);

/* product = P_j x, for vectors of unknowns. Of the weights of a sum, it takes only the four penalties. */
Status smoothing_weight_multiply(Adjustment *adjustment, int j, const double *x, double *product);

/* The trace of a folded inverse times the P_j of a penalty. */
Status smoothing_weight_trace(const Adjustment *adjustment, int j, const Stencil *inverse, double *trace);
