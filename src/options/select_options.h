/* The lists of knots and degrees that `select` compares. */
#pragma once

#include "fit/model_selection.h"
#include "options/options.h"

/* A list of values for one option of a fit. */
typedef struct Tried {
    Option typed; /* as --try-cells */
    Option fixed; /* as --cells */
    Words entries;
} Tried;

typedef struct SelectOptions {
    const Options *options;
    Tried knots;
    Tried degrees;
    Criterion criterion;
} SelectOptions;

/* Borrows the options. Not collective. */
Status select_options_create(SelectOptions *lists, const Options *options);

/* Makes the request of every candidate, so that a slip in the last entry need not wait for the other fits.
 * Collective. */
Status select_options_parse(const SelectOptions *lists, const Source *source, ModelSelection *selection);

/* The options of the plain `fit` that repeats the best candidate. Not collective. */
Status select_options_of_best(const SelectOptions *lists, const ModelSelection *selection, Options *options);

void select_options_free(SelectOptions *lists);
