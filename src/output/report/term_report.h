/* What the report and the summary say of the terms of a sum. Not collective. */
#pragma once

#include "fit/fit_statistics.h"

#include <jansson.h>

/* Lists the first spline of each term, that of the surface first, and returns their number. */
int term_report_order(const Terms *terms, int order[MAX_TERMS]);

typedef struct TermFigures {
    double coefficients;
    double edf;                    /* NaN if it was not computed */
    double weights[PENALTY_COUNT]; /* NaN for a penalty that does not act on the term */
} TermFigures;

/* Of the term whose first spline is `k`. */
TermFigures term_report_figures(const Fit *fit, const FitStatistics *statistics, int k);

/* Null for a single spline. */
json_t *term_report_json(const Fit *fit, const FitStatistics *statistics);

/* Adds the knots of a spline of the sum in words: alone, or after its name. */
void term_report_knots(const Term *term, Text *text);
void term_report_describe(const Term *term, Text *text);

/* Adds NAME=WEIGHT for the season and the covariates, as --smooth takes them. */
void term_report_weights(const Fit *fit, Text *text);

/* Adds the options that give the spacings which the fit chose. */
void term_report_options(const Fit *fit, Text *text);
