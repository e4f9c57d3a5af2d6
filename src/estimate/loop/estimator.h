/* The outer loop round the adjustment, which estimates whatever the weights depend on. Collective. */
#pragma once

#include "base/core/stopwatch.h"
#include "estimate/loop/anderson.h"
#include "estimate/loop/refinement.h"
#include "estimate/nonlinear/linearisation.h"
#include "estimate/smoothing/smoothing_search.h"
#include "estimate/statistics/variance_components.h"

/* Where the loop stands. Checkpoints store these numbers, like those of Loss, Verdict and Limit. */
typedef enum Stage {
    STAGE_FIRST,   /* before the first solve has ended */
    STAGE_ROUND,   /* there are new weights to solve with */
    STAGE_SOLVED,  /* with the present weights */
    STAGE_SETTLED, /* which are the last */
    STAGE_FINISHED /* and to the full tolerance */
} Stage;

typedef struct EstimatorSettings {
    const FitSettings *fit;
    Stopwatch *watch;
    Linearisation linearisation;
    const Refinement *refinement;
    bool may_outgrow_knots; /* there are finer ones to go on with */
} EstimatorSettings;

typedef struct Estimator {
    const FitSettings *settings;
    Stopwatch *watch;
    Linearisation linearisation;
    Adjustment adjustment;
    Cofactors cofactors;           /* of the final fit, if any are wanted */
    VarianceComponents components; /* likewise, and also if there are groups */
    double edf;                    /* NaN if nothing tells */

    Stage stage;
    int64_t rounds; /* in which the points have changed */
    bool has_resumed;
    Matrix saved_verdicts; /* from a checkpoint, until the ranks have found their own */

    /* Of the updater of the smoothing. */
    SmoothingSearch search;
    RemlGcv trials;
    int64_t searched_round; /* of its last trial */
    double searched_variance;
    int refinements;
    bool may_outgrow_knots;
    KnotVerdict knots; /* if they are outgrown, the loop has ended early and without a result */

    /* Of IRLS and snooping. */
    Anderson anderson;
    bool cofactors_are_final;
    double highest_leverage; /* among the points whose verdict has changed since */
} Estimator;

/* Borrows what the settings point to. Its adjustment is then created in place. Not collective. */
void estimator_create(Estimator *estimator, const EstimatorSettings *settings);

Status estimator_run(Estimator *estimator);

/* What multiplies Q in errors and tests; NaN if it is to be estimated and there is no redundancy. */
double estimator_variance_factor(const Estimator *estimator);

void estimator_free(Estimator *estimator);
