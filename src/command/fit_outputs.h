/* The files that a fit writes. All are made before the work and named after it, so that none replaces an
 * earlier one unless all can. Collective. */
#pragma once

#include "fit/fit.h"
#include "options/options.h"
#include "output/file/target.h"

typedef struct FitOutputs {
    Target model;
    Target residuals;
    Target *reports;
    int report_count;
} FitOutputs;

/* `model_option` names the model's file. */
Status fit_outputs_create(FitOutputs *outputs, const Comm *comm, const Options *options, Option model_option);

/* What a command has opened for its fit. */
typedef struct FitJob {
    const Options *options;
    Model *model; /* which has only its communicator */
    Source *source;
    Stopwatch *watch;
    const Curve *curve; /* or NULL, like the next two */
    PartSet *parts;
    Checkpoint *checkpoint;
} FitJob;

/* Runs the fit, writes the outputs, and prints the summary; or with --dry-run, the forecast. */
Status fit_and_write(const FitJob *job, FitOutputs *outputs);

Status fit_outputs_commit(FitOutputs *outputs);

/* Commits the outputs of a job that ended with this status, or turns its lack of points into the warning of
 * --allow-empty. */
Status fit_outputs_conclude(FitOutputs *outputs, const FitJob *job, Status status);

void fit_outputs_free(FitOutputs *outputs);
