/* The files that a fit writes. All are made before the work and named after it, so that none replaces an
 * earlier one unless all can. Collective. */
#pragma once

#include "fit/fit.h"
#include "output/file/target.h"

typedef struct FitOutputs {
    Target model;
    Target residuals;
    Target *reports;
    int report_count;
} FitOutputs;

/* `model_option` names the model's file. */
Status fit_outputs_create(FitOutputs *outputs, const Comm *comm, const Options *options, Option model_option);

/* Runs a new fit, writes the outputs, and prints the summary; or with --dry-run, the forecast. */
Status fit_and_write(Fit *fit, FitOutputs *outputs);

Status fit_outputs_commit(FitOutputs *outputs);
void fit_outputs_free(FitOutputs *outputs);
