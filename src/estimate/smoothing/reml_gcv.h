/* Solves one set of normal equations again and again with other regularisation, and gives what the rules for
 * choosing it need. Only the first trial takes passes over the points, unless a robust fit scans for
 * kappa. Collective.
 *
 * Let P be all the regularisation, P_j one term with its weight, and Q = (N + P)^-1. The restricted
 * likelihood is greatest where each term's penalty is what its share of the edf leads one to expect:
 *
 *     c' P_j c / sigma0^2  =  trace((P^+ - Q) P_j).
 *
 * Terms overlap, so P^+ is not known beforehand; (P + tiny N)^-1 stands in for it. GCV is least where
 *
 *     c' P Q P_j c / sigma0^2  =  trace(Q P_j Q N).
 *
 * Traces are exact where that is quick, and otherwise come from a few fixed random probes (Hutchinson). */
#pragma once

#include "estimate/adjustment/adjustment.h"

/* The terms, and then the prior of the biases. */
enum { WEIGHT_OF_BIASES = PENALTY_COUNT, WEIGHT_COUNT };

typedef struct Trial {
    double edf;
    double wssr;
    double observed[WEIGHT_COUNT]; /* the left sides, without sigma0^2 */
    double expected[WEIGHT_COUNT]; /* the right sides */
} Trial;

typedef struct RemlGcv {
    Adjustment *adjustment;
    const Choices *choices;
    Stencil normal; /* N */
    int64_t probe_count;
    double *probes;
    double *reference; /* the first solution, and u - N times it */
    double reference_wssr;
} RemlGcv;

/* For an adjustment that has just been assembled. */
Status reml_gcv_create(RemlGcv *trials, Adjustment *adjustment, const Choices *choices);

/* Leaves the adjustment solved with its present weights, and gives the figures for those to be chosen. */
Status reml_gcv_trial(RemlGcv *trials, Trial *trial);

void reml_gcv_free(RemlGcv *trials);
