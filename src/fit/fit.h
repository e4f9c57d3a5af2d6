/* A whole fit, from points and settings to a model. Collective. */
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

/* All that the user asks of a fit. */
typedef struct FitRequest {
    Purpose purpose;
    KnotSettings knots;
    FitSettings settings;
    TlsSettings tls;
    Text command_line; /* for the history of the output */
    /* Each of these is borrowed, or NULL. */
    const Curve *curve; /* whose rows the source gives */
    PartSet *parts;     /* which stand in for the points of the source */
    Checkpoint *checkpoint;
} FitRequest;

void fit_request_free(FitRequest *request);

typedef struct Fit {
    const FitRequest *request;
    Model *model;
    Source *source;
    Stopwatch *watch;

    KnotPlan knots;
    bool chose_knots;
    Refinement refinement; /* of default knots */
    bool may_refine;
    bool has_read_before; /* and said what there was to say of the points */
    ResourcePlan resources;
    FitSettings settings;
    DenseGls gls;
    Tls tls;
    Orthogonal orthogonal;
    Linearisation linearisation;
    PointStore store;
    double largest_share; /* of the coefficients, that a rank holds */
    Subdomain subdomain;
    Pseudo pseudo;
    Estimator estimator;
    Matrix group_figures; /* for the report: the unknowns of all groups, and then their cofactors */
} Fit;

/* Borrows all its arguments. The model has only its communicator so far. */
Status fit_create(Fit *fit, const FitRequest *request, Model *model, Source *source, Stopwatch *watch);

/* Reads the points and goes as far as the purpose says. Gives the model its knots. Any knots that the data
 * are to place must be in the plan by now, as fit_execute sees to. */
Status fit_run(Fit *fit);

/* Gives the model the rest. It takes the errors over, so this comes after all other use of them. */
Status fit_fill_model(Fit *fit);

/* Leaves the model and the source alone. */
void fit_free(Fit *fit);
