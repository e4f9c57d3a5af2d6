/* The one loop round the adjustment. Each round lets the loss function, the variance components and snooping
 * change the weights, chooses the smoothing again if they have moved much, and solves from the last answer.
 * Collective. */
#pragma once

#include "base/core/stopwatch.h"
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

typedef struct Estimator {
    const FitSettings *settings;
    Stopwatch *watch;
    Linearisation linearisation;
    Adjustment adjustment;
    SmoothingSearch search;
    Cofactors cofactors;           /* of the final fit, if any are wanted */
    VarianceComponents components; /* likewise, and also if there are groups */
    double edf;                    /* NaN if nothing tells */
    int64_t rounds;

    double tuned_variance; /* when the smoothing was last chosen */
    int searches;
    bool is_tuned;        /* for the present weights, or about to be */
    bool weights_changed; /* in this round */
    Stage stage;
    bool has_resumed;
    Matrix saved_verdicts; /* from a checkpoint, until the ranks have found their own */
    bool cofactors_are_final;
    double highest_leverage; /* among the points whose verdict has changed since */
} Estimator;

/* For an estimator that has its settings, watch and a created adjustment. */
Status estimator_run(Estimator *estimator);

/* What multiplies Q in errors and tests; NaN if it is to be estimated and there is no redundancy. */
double estimator_variance_factor(const Estimator *estimator);

void estimator_free(Estimator *estimator);
