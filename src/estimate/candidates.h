/* The knots and degrees that `select` compares, and how each fares. Collective where it fits. */
#pragma once

#include "estimate/criterion.h"
#include "estimate/figures.h"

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

typedef struct Candidates {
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
} Candidates;

Status candidates_create(Candidates *candidates, const Options *options);

/* Fits each. One that the data cannot carry gets a warning, and no figures. */
Status candidates_try(Candidates *candidates, Source *source);

/* The options that fit one of them. */
Status candidates_options(const Candidates *candidates, int which, Command command, Options *options);

void candidates_free(Candidates *candidates);
