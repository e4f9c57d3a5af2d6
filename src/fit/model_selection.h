/* The knots and degrees that `select` compares, and how each fares. Collective where it fits. */
#pragma once

#include "estimate/knots/criterion.h"
#include "fit/fit_statistics.h"

/* NaN for what is not known. */
typedef struct Candidate {
    double coefficients;
    double sigma0;
    double omt_statistic;
    double scores[CRITERION_COUNT]; /* lower is better; for the test, the coefficients if it passes */
} Candidate;

/* A list of values for one option of a fit. */
typedef struct Tried {
    Option typed; /* as --try-cells */
    Option fixed; /* as --cells */
    Words entries;
} Tried;

typedef struct ModelSelection {
    const Options *options;
    Criterion criterion;
    Tried tried_knots;
    Tried tried_degrees;
    int count;

    bool searches_knots; /* the criterion also guides --placement */
    Candidate *items;
    Words cells; /* of each, as text: one number, or one for each axis */
    Words spacings;
    Words degrees;
    bool variance_is_known;
    int best; /* or -1 */
} ModelSelection;

Status model_selection_create(ModelSelection *selection, const Options *options);

/* Fits each. One that the data cannot carry gets a warning, and no figures. */
Status model_selection_try(ModelSelection *selection, Source *source);

/* The options that fit one of them. */
Status model_selection_options(const ModelSelection *selection, int which, Command command, Options *options);

void model_selection_free(ModelSelection *selection);
