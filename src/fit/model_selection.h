/* Model selection: fits several candidates, and compares them by AIC, BIC, GCV or the overall model test.
 * Collective where it fits. */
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

typedef struct ModelSelection {
    Criterion criterion;
    int count;
    FitRequest *requests;
    Candidate *items;
    Words cells; /* of each, as text: one number, or one for each axis */
    Words spacings;
    Words degrees;
    bool variance_is_known;
    int best; /* or -1 */
} ModelSelection;

/* Makes room for the requests, which the caller fills. */
Status model_selection_create(ModelSelection *selection, int count, Criterion criterion);

/* Fits each. One that the data cannot carry gets a warning, and no figures. */
Status model_selection_try(ModelSelection *selection, Source *source);

void model_selection_free(ModelSelection *selection);
