/* The part of a report's page that shows each term of a sum. */
#pragma once

#include "fit/fit_statistics.h"
#include "picture/view.h"

/* The values of a term, or for the season its amplitude. Only a term that is one number has errors. */
typedef struct TermViews {
    View views[MAX_TERMS]; /* by spline; that of the season's sine stays empty */
} TermViews;

/* Does nothing for a model of one spline. Each map has `side` squared nodes. Collective. */
Status term_views_create(TermViews *terms, const Model *model, int64_t side);

void term_views_free(TermViews *terms);

/* Adds a table of the terms, and a figure for each view that exists. Not collective. */
Status page_add_terms(const Fit *fit, const FitStatistics *statistics, const TermViews *terms, Text *page);
