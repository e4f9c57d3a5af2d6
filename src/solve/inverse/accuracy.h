/* How good sampled errors are, judged by the scatter of their own samples at the centres of cells. */
#pragma once

#include "solve/inverse/blend.h"

enum { ACCURACY_BINS = 1000 };

/* Counts places by the relative standard deviation of their standard error, from 0 to 1. */
typedef struct Accuracy {
    double counts[ACCURACY_BINS];
} Accuracy;

/* Looks at some of the cells. Not collective. */
Status accuracy_add(Accuracy *accuracy, const Blend *blend, const Box *cells, const Covariance *covariance);

/* The bound below for the coarse estimate alone, from the parts of a blend that has no means. Not collective.
 */
Status accuracy_of_coarse_estimate(const Blend *blend, const Box *cells, double *bound);

/* The relative error that the standard errors stay within at 95 % of the places. */
double accuracy_bound(const Accuracy *accuracy);
