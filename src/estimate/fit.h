/* A whole fit, from inputs and options to a model and its figures. Collective. */
#pragma once

#include "base/stopwatch.h"
#include "input/sieve.h"
#include "model/model.h"
#include "solve/solver.h"

/* NaN stands for a figure that is not computed. */
typedef struct FitFigures {
    Tally tally;
    Penalty penalty;
    double prior;
    double edf;
    double redundancy;
    double wssr;
    double rms;
    double sigma0;
    Method method;
    Convergence convergence;
    const char *kernel;
    bool streamed; /* the points were read again on each pass */
} FitFigures;

/* Into a model that has only its team. */
Status fit_model(Model *model, const SourceRequest *request, Stopwatch *watch, FitFigures *figures);
