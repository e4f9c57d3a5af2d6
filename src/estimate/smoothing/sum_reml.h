/* The traces of REML for a sum of terms, by probes in one block solve. Collective.
 *
 * The four penalties overlap, so they take probes z with the covariance N, and solves with the penalty of
 * their own spline, as reml_gcv.h describes. Each other weight is alone in its block, and has few unknowns.
 * For those a probe b with the covariance P is far steadier: the rank of P_j less b_j' Q b estimates its
 * trace. */
#pragma once

#include "estimate/smoothing/smoothing_weights.h"

enum { SUM_PRIOR_PROBES = 3, SUM_DATA_PROBES = BLOCK_WIDTH - SUM_PRIOR_PROBES };

/* The solvers of P + tiny A, for the first spline and the surface. It must not be moved once it has been
 * used. */
typedef struct SumReml {
    Stencil priors[SURFACE_TERM + 1];
    Solver solvers[SURFACE_TERM + 1];
    double *solutions; /* of the last trial, from which the next one starts */
} SumReml;

/* For a solved adjustment. `right_sides` is a block that starts with the probes z. Adds to the three results.
 */
Status sum_reml_trial(SumReml *trials, Adjustment *adjustment, const Choices *choices, double *right_sides,
                      double *edf, double observed[WEIGHT_COUNT], double expected[WEIGHT_COUNT]);

void sum_reml_free(SumReml *trials);
