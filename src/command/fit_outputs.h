/* The files that a fit writes. All are made before the work and named after it, so that none replaces an
 * earlier one unless all can. Collective. */
#pragma once

#include "base/stopwatch.h"
#include "estimate/fit.h"
#include "input/source.h"
#include "model/model.h"
#include "output/target.h"

typedef struct FitOutputs {
    Target model;
    Target residuals;
    Target *reports;
    int report_count;
} FitOutputs;

/* `model_option` names the model's file. */
Status fit_outputs_create(FitOutputs *outputs, const Team *team, const Options *options, Option model_option);

/* Fits into a model that has only its team, writes the outputs, and prints the summary. */
Status fit_and_write(Model *model, Source *source, const Options *options, Stopwatch *watch,
                     const FitOutputs *outputs);

/* The same for a fit that is ready to run. */
Status fit_run_and_write(Fit *fit, const FitOutputs *outputs);

Status fit_outputs_commit(FitOutputs *outputs);
void fit_outputs_free(FitOutputs *outputs);
