/* Integrals of a sum of terms over a shape. Collective.
 *
 * Each spline is weighed on its own cells. The same weights applied to the vectors of term_samples.h give the
 * variance, as the sum of the squares of their integrals. A slope is linearised, and so takes one time at
 * once. */
#pragma once

#include "base/math/dense.h"
#include "product/basin.h"

typedef struct SumIntegrals {
    const Model *model;
    const Measure *measure;
    const Interval *bounds;
    const double *times;
    Matrix lines; /* what each time takes of a time line of the first spline */
} SumIntegrals;

/* For each time: this rank's share of the integral, and the whole variance. */
Status sum_integrals_find(const SumIntegrals *sum, const Shape *shape, double *integrals, double *variances);
