/* The residual, leverage and w-test of each point of a cell. Not collective.
 *
 * With q the cofactor of the fitted value, v the point's nominal weight and h its leverage,
 *
 *     w = e / sqrt((1 - h) ((1 - h) / v + q)).
 *
 * That is Baarda's e sqrt(v / (1 - h)) for an ordinary point, and stays the same number when the point is
 * rejected or given less weight. */
#pragma once

#include "estimate/adjustment/adjustment.h"
#include "solve/inverse/cofactors.h"

typedef struct WTests {
    const Adjustment *adjustment;
    const Cofactors *cofactors; /* without a covariance, all leverages count as 0 */
    Residuals residuals;

    /* For each point. */
    const double *weights;
    double *leverages;
    double *tests;   /* for a variance factor of 1; NaN where no other point checks this one */
    double *squares; /* its share of the weighted squares, at the input's weight */
    double *crossed; /* for each B-spline of the cell, with the last group */

    /* For a sum of terms. */
    double *samples;            /* of one point, for each term and then for all */
    double term_edf[MAX_TERMS]; /* the shares of the leverages so far */
} WTests;

Status w_tests_create(WTests *tests, const Adjustment *adjustment, const Cofactors *cofactors);

/* For points as the store shows them. */
void w_tests_run(WTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points);

void w_tests_free(WTests *tests);
