/* The figures of a fit, for programs. Not collective. */
#pragma once

#include "fit/fit_statistics.h"
#include "output/file/json.h"

/* What only this run of the fit can say. */
typedef struct RunFacts {
    const Stopwatch *watch;
    double peak_memory; /* bytes, on the largest rank */
} RunFacts;

/* Without `run`, only the statistics, which the model file keeps. */
Status report_json(const Fit *fit, const FitStatistics *statistics, const RunFacts *run, Text *json);

void report_add_knots(json_t *report, const ModelHeader *header);
