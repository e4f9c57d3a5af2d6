#include "command/commands.h"

#include "command/fit_outputs.h"
#include "command/open_source.h"
#include "command/reference.h"
#include "options/checkpoint_options.h"

#include <limits.h>

enum { SAMPLED_PIECES = 48 }; /* of the input, for --dry-run */

static Status read_and_fit(const FitJob *job, const SourceRequest *request, GridSurface *reference,
                           FitOutputs *outputs)
{
    TRY(open_source(job->source, &job->model->comm, job->options, request));
    TRY(reference_take_off(reference, job->source, job->options));
    return fit_and_write(job, outputs);
}

Status command_fit_into(Model *model, const Options *options, const Table *table)
{
    Stopwatch watch;
    stopwatch_start(&watch);
    if (table && options->inputs.count > 0)
        return REFUSE("a fit takes a table or input files, not both");
    if (table == NULL)
        TRY(require_inputs(options, 1, INT_MAX));
    SCOPED(checkpoint_free) Checkpoint checkpoint = {0};
    SCOPED(fit_outputs_free) FitOutputs outputs = {0};
    SCOPED(grid_surface_free) GridSurface reference = {0};
    SCOPED(source_free) Source source = {0};
    const SourceRequest request = {.paths = options->inputs.items,
                                   .path_count = options->inputs.count,
                                   .table = table,
                                   .most_pieces =
                                       option_switch(options, OPTION_DRY_RUN) ? SAMPLED_PIECES : 0};
    TRY(checkpoint_from_options(&checkpoint, &model->comm, options));
    TRY(fit_outputs_create(&outputs, &model->comm, options, OPTION_OUTPUT));
    const FitJob job = {
        .model = model, .source = &source, .options = options, .watch = &watch, .checkpoint = &checkpoint};
    return fit_outputs_conclude(&outputs, &job, read_and_fit(&job, &request, &reference, &outputs));
}

Status command_fit(const Comm *comm, const Options *options)
{
    if (options->inputs.count > 0)
        TRY(require_output(options, "model", "MODEL.nc"));
    SCOPED(model_free) Model model = {0};
    comm_create(&model.comm, comm->mpi);
    return command_fit_into(&model, options, NULL);
}
