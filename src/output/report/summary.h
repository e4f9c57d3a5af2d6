/* The figures of a fit, for people. Not collective. */
#pragma once

#include "output/report/report.h"

void summary_print(const Fit *fit, const FitStatistics *statistics, const RunFacts *run);

/* Adds "x from 0 to 10: 5 cells of degree 3". */
void summary_add_axis(const ModelHeader *header, int axis, Text *text);
