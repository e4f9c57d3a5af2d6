/* What the report and the summary say of the terms of a sum. Not collective. */
#pragma once

#include "fit/fit_statistics.h"

#include <jansson.h>

/* Null for a single spline. */
json_t *term_report_json(const Fit *fit, const FitStatistics *statistics);

/* Adds the knots of a spline of the sum, in words. */
void term_report_describe(const Term *term, Text *text);

/* Adds NAME=WEIGHT for the season and the covariates, as --smooth takes them. */
void term_report_weights(const Fit *fit, Text *text);

/* Adds the options that give the spacings which the fit chose. */
void term_report_options(const Fit *fit, Text *text);
