/* The figures of a fit, for programs and for people. Not collective. */
#pragma once

#include "estimate/fit.h"

/* What only this run of the fit can say. */
typedef struct RunFacts {
    const Stopwatch *watch;
    double peak_memory; /* bytes, on the largest rank */
} RunFacts;

/* Without `run`, only the statistics, which the model file keeps. */
Status report_json(const Model *model, const FitFigures *figures, const RunFacts *run, Text *json);

void report_summary(const Model *model, const FitFigures *figures, const RunFacts *run);

/* Adds "x from 0 to 10: 5 cells of degree 3". */
void report_axis(const ModelHeader *header, int axis, Text *text);
