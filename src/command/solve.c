#include "command/commands.h"
#include "command/fit_outputs.h"
#include "command/reference.h"
#include "options/checkpoint_options.h"

static Status sum_and_solve(const FitJob *job, FitOutputs *outputs)
{
    TRY(part_set_open(job->parts, job->source, &job->model->comm, &job->options->inputs));
    TRY(reference_check_parts(job->parts));
    return fit_and_write(job, outputs);
}

Status command_solve(const Comm *comm, const Options *options)
{
    Stopwatch watch;
    stopwatch_start(&watch);
    TRY(require_inputs(options, 1, INT_MAX));
    TRY(require_output(options, "model", "MODEL.nc"));
    SCOPED(model_free) Model model = {0};
    SCOPED(checkpoint_free) Checkpoint checkpoint = {0};
    SCOPED(fit_outputs_free) FitOutputs outputs = {0};
    SCOPED(source_free) Source source = {0};
    SCOPED(part_set_free) PartSet parts = {0};
    comm_create(&model.comm, comm->mpi);
    TRY(checkpoint_from_options(&checkpoint, &model.comm, options));
    TRY(fit_outputs_create(&outputs, comm, options, OPTION_OUTPUT));
    const FitJob job = {.model = &model,
                        .source = &source,
                        .options = options,
                        .watch = &watch,
                        .parts = &parts,
                        .checkpoint = &checkpoint};
    return fit_outputs_conclude(&outputs, &job, sum_and_solve(&job, &outputs));
}
