/* How good sampled errors are, judged by the scatter of their own samples at the centres of cells. */
#pragma once

#include "base/dense.h"
#include "normal/folded.h"

enum { ACCURACY_BINS = 1000 };

/* Counts places by the relative standard deviation of their standard error, from 0 to 1. */
typedef struct Accuracy {
    double counts[ACCURACY_BINS];
} Accuracy;

/* The samples of one tile. `means` has a column for each variable; its rows are the samples of each part, and
 * then any whose squares are subtracted. */
typedef struct Spread {
    const Space *space;
    const Domain *domain;
    Matrix means;
    int64_t samples;
    int64_t parts;
    const Covariance *covariance;
} Spread;

/* Looks at some of the cells. Not collective. */
Status accuracy_add(Accuracy *accuracy, const Spread *spread, const Box *cells);

/* The relative error that the standard errors stay within at 95 % of the places. Collective. */
double accuracy_bound(Accuracy *accuracy, const Team *team);
