/* A whole fit, from inputs and options to a model. Collective. */
#pragma once

#include "estimate/adjustment/pseudo.h"
#include "estimate/knots/knot_plan.h"
#include "estimate/loop/estimator.h"
#include "estimate/nonlinear/orthogonal.h"
#include "estimate/nonlinear/tls.h"
#include "estimate/observations/curve.h"
#include "estimate/observations/part_set.h"
#include "model/model.h"

/* Preliminary fits have even knots in place of those that they help to place. */
typedef enum Purpose {
    PURPOSE_MODEL,
    PURPOSE_PILOT,
    PURPOSE_SUMMARY,  /* only reads */
    PURPOSE_FORECAST, /* only reads, and divides the work */
    PURPOSE_PART      /* goes as far as an adjustment that is ready to assemble */
} Purpose;

typedef struct Fit {
    Model *model; /* with only its team at first */
    Source *source;
    const Options *options;
    Stopwatch *watch;
    Purpose purpose;
    const Curve *curve; /* whose rows the source gives, or NULL like the next two */
    PartSet *parts;     /* which stand in for the points of the source */
    Checkpoint *checkpoint;

    KnotPlan knots;
    bool chose_knots;
    Settings settings;
    DenseGls gls;
    Tls tls;
    Orthogonal orthogonal;
    PointStore store;
    double largest_share; /* of the coefficients, that a rank holds */
    Subdomain subdomain;
    Pseudo pseudo;
    Estimator estimator;
} Fit;

/* For a fit that has the fields above the gap. Gives the model its knots. */
Status fit_run(Fit *fit);

/* Gives the model the rest. It takes the errors over, so this comes after all other use of them. */
Status fit_fill_model(Fit *fit);

/* Leaves the model and the source alone. */
void fit_free(Fit *fit);
