#include "base/core/log.h"
#include "command/commands.h"
#include "command/fit_outputs.h"
#include "command/open_source.h"
#include "command/reference.h"
#include "fit/accumulation.h"
#include "fit/fit_driver.h"
#include "options/fit_options.h"
#include "options/output_options.h"
#include "output/report/description.h"

static Status parse_share(const Options *options, Portion *share)
{
    const char *text = option_text(options, OPTION_SHARE);
    SCOPED(words_free) Words words = {0};
    *share = (Portion){0};
    if (text == NULL)
        return DRAPE_OK;
    TRY(words_split(&words, text, '/'));
    if (words.count != 2 || parse_integer(words.items[1], 1, MAX_INPUTS, &share->count) != DRAPE_OK ||
        parse_integer(words.items[0], 1, share->count, &share->number) != DRAPE_OK)
        return option_blame(options, OPTION_SHARE, REFUSE("give K/N, with K from 1 to N, as in 3/10"));
    share->number--;
    return DRAPE_OK;
}

static Status accumulate(const FitJob *job, PartHeader *header, PartialNormals *partial, Fit *fit,
                         FitRequest *request)
{
    TRY(fit_options_parse(request, job->options, job->source, NULL));
    request->purpose = PURPOSE_PART;
    TRY(fit_execute(fit, request, job->model, job->source, job->watch));
    return accumulation_finish(fit, header, partial);
}

/* One share of the inputs may well lie off the reference. */
static void warn_of_no_points(const Source *source, const char *path)
{
    if (source->reference && grid_surface_check_coverage(source->reference) != DRAPE_OK)
        log_warning("%s has no points; %s", path, error_message());
    else
        log_warning("%s has no points", path);
}

static Status write_part(const FitJob *job, const Target *target)
{
    const Comm *comm = &job->model->comm;
    SCOPED(fit_request_free) FitRequest request = {0};
    SCOPED(fit_free) Fit fit = {0};
    SCOPED(part_header_free) PartHeader header = {0};
    SCOPED(partial_normals_free) PartialNormals partial = {0};
    SCOPED(text_free) Text summary = {0};
    options_describe(job->options, &header.command_line);
    TRY(accumulation_start(&header, comm));
    if (job->source->frame.count > 0)
        TRY(accumulate(job, &header, &partial, &fit, &request));
    TRY(part_write(&header, &partial, comm, &target->file));
    stopwatch_lap(job->watch, "write");
    if (header.row_counts.points == 0)
        warn_of_no_points(job->source, target->file.path);
    TRY(comm_agree(comm, describe_part(&header, false, &summary)));
    log_summary("%.*s", (int)summary.length - 1, text_string(&summary));
    return DRAPE_OK;
}

Status command_accumulate(const Comm *comm, const Options *options)
{
    Stopwatch watch;
    stopwatch_start(&watch);
    TRY(require_inputs(options, 1, INT_MAX));
    TRY(require_output(options, "part", "PART.nc"));
    SCOPED(target_free) Target target = {0};
    SCOPED(grid_surface_free) GridSurface reference = {0};
    SCOPED(source_free) Source source = {0};
    SCOPED(model_free) Model model = {0};
    SourceRequest request = {
        .paths = options->inputs.items, .path_count = options->inputs.count, .may_have_no_rows = true};
    comm_create(&model.comm, comm->mpi);
    TRY(parse_share(options, &request.share));
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT), TARGET_NETCDF));
    TRY(open_source(&source, comm, options, &request));
    TRY(reference_take_off(&reference, &source, options));
    const FitJob job = {.model = &model, .source = &source, .options = options, .watch = &watch};
    TRY(write_part(&job, &target));
    return target_commit(&target);
}
