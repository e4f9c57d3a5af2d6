/* A whole fit, from inputs and options to a model. Collective. */
#pragma once

#include "estimate/curve.h"
#include "estimate/estimator.h"
#include "estimate/knot_plan.h"
#include "estimate/orthogonal.h"
#include "estimate/pseudo.h"
#include "estimate/total.h"
#include "model/model.h"

/* A preliminary fit has even knots in place of those that it helps to place. */
typedef enum Purpose { PURPOSE_MODEL, PURPOSE_PILOT, PURPOSE_SURVEY /* which only reads */ } Purpose;

typedef struct Fit {
    Model *model; /* with only its team at first */
    Source *source;
    const Options *options;
    Stopwatch *watch;
    Purpose purpose;
    const Curve *curve; /* whose rows the source gives, or NULL */

    KnotPlan knots;
    bool chose_knots;
    Settings settings;
    Correlation correlation;
    Total total;
    Orthogonal orthogonal;
    Cloud cloud;
    Patch patch;
    Pseudo pseudo;
    Estimator estimator;
} Fit;

/* For a fit that has the fields above the gap. Gives the model its knots. */
Status fit_run(Fit *fit);

/* Gives the model the rest. It takes the errors over, so this comes after all other use of them. */
Status fit_fill_model(Fit *fit);

/* Leaves the model and the source alone. */
void fit_free(Fit *fit);
