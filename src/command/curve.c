#include "command/commands.h"
#include "command/fit_outputs.h"
#include "command/open_source.h"
#include "options/curve_options.h"

#include <limits.h>

Status command_curve(const Comm *comm, const Options *given)
{
    Stopwatch watch;
    stopwatch_start(&watch);
    TRY(require_inputs(given, 1, INT_MAX));
    TRY(require_output(given, "model", "MODEL.nc"));
    SCOPED(options_free) Options options = {0};
    SCOPED(fit_outputs_free) FitOutputs outputs = {0};
    SCOPED(source_free) Source input = {0};
    SCOPED(curve_free) Curve curve = {0};
    SCOPED(model_free) Model model = {0};
    comm_create(&model.comm, comm->mpi);
    TRY(curve_complete_options(given, &options));
    TRY(fit_outputs_create(&outputs, &model.comm, &options, OPTION_OUTPUT));
    TRY(open_source(&input, &model.comm, &options,
                    &(SourceRequest){.paths = options.inputs.items, .path_count = options.inputs.count}));
    const CurveSettings settings = curve_options_settings(&options);
    TRY(curve_create(&curve, &input, &settings));
    const FitJob job = {
        .model = &model, .source = &curve.source, .options = &options, .watch = &watch, .curve = &curve};
    TRY(fit_and_write(&job, &outputs));
    return fit_outputs_commit(&outputs);
}
