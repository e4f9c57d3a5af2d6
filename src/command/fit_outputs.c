#include "command/fit_outputs.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/machine.h"
#include "fit/fit_driver.h"
#include "fit/model_export.h"
#include "model/model_file.h"
#include "options/fit_options.h"
#include "options/output_options.h"
#include "output/report/curve_table.h"
#include "output/report/forecast_text.h"
#include "output/report/page.h"
#include "output/report/residual_table.h"
#include "output/report/summary.h"

#include <string.h>

/* Two outputs under one name would leave only one. */
static Status check_distinct(const Options *options, Option model_option)
{
    const Option named[] = {model_option, OPTION_RESIDUALS, OPTION_OUTPUT};
    for (int i = 0; i < COUNT_OF(named); i++) {
        for (int k = 0; k < i && option_given(options, named[i]); k++) {
            const char *path = option_text(options, named[i]);
            if (named[k] != named[i] && option_given(options, named[k]) &&
                same_file(path, option_text(options, named[k])))
                return REFUSE("%s: is named for two outputs; give each its own file", path);
        }
    }
    return DRAPE_OK;
}

Status fit_outputs_create(FitOutputs *outputs, const Comm *comm, const Options *options, Option model_option)
{
    const Words *reports = &options->values[OPTION_REPORT];
    const char *residuals = option_text(options, OPTION_RESIDUALS);
    TRY(comm_agree(comm, check_distinct(options, model_option)));
    TRY(target_from_options(&outputs->model, comm, options, option_text(options, model_option),
                            TARGET_NETCDF));
    if (residuals && strcmp(residuals, "-") == 0)
        return REFUSE("--residuals needs a file; end its name in .csv or .nc");
    TRY(target_from_options(&outputs->residuals, comm, options, residuals, TARGET_CSV | TARGET_NETCDF));
    TRY(ALLOCATE(outputs->reports, reports->count));
    outputs->report_count = reports->count;
    for (int i = 0; i < reports->count; i++)
        TRY(target_from_options(&outputs->reports[i], comm, options, reports->items[i],
                                TARGET_JSON | TARGET_HTML));
    return DRAPE_OK;
}

static bool wants_page(const FitOutputs *outputs)
{
    for (int i = 0; i < outputs->report_count; i++)
        if (outputs->reports[i].format == TARGET_HTML)
            return true;
    return false;
}

static Status write_reports(const FitOutputs *outputs, const Comm *comm, TargetFormat format,
                            const Text *report)
{
    for (int i = 0; i < outputs->report_count && comm->rank == 0; i++)
        if (outputs->reports[i].format == format)
            TRY(staged_write(&outputs->reports[i].file, 0, report->data, report->length));
    return DRAPE_OK;
}

/* A dry run has nothing to put in these. */
static void drop_target(Target *target)
{
    target_free(target);
    target->is_file = false;
}

static Status forecast_and_write(Fit *fit, FitOutputs *outputs)
{
    const Comm *comm = &fit->model->comm;
    SCOPED(text_free) Text text = {0};
    drop_target(&outputs->model);
    drop_target(&outputs->residuals);
    for (int i = 0; i < outputs->report_count; i++)
        if (outputs->reports[i].format == TARGET_HTML)
            drop_target(&outputs->reports[i]);
    fit->model->header.frame = fit->source->frame;
    const Forecast forecast = forecast_make(fit);
    TRY(comm_agree(comm, forecast_json(fit, &forecast, &text)));
    TRY(comm_agree(comm, write_reports(outputs, comm, TARGET_JSON, &text)));
    text_clear(&text);
    TRY(comm_agree(comm, forecast_describe(fit, &forecast, &text)));
    return comm_agree(comm, log_result(text_string(&text)));
}

static Status write_results(Fit *fit, const FitStatistics *statistics, FitOutputs *outputs)
{
    Model *model = fit->model;
    const Comm *comm = &model->comm;
    if (outputs->residuals.is_file)
        TRY((fit->request->curve ? curve_table_write : residual_table_write)(fit, &outputs->residuals));
    TRY(model_export_equations(fit));
    TRY(comm_agree(comm, fit_fill_model(fit)));
    TRY(comm_agree(comm, report_json(fit, statistics, NULL, &model->header.statistics)));
    TRY(comm_share_text(comm, &model->header.statistics));
    return outputs->model.is_file ? model_write(model, &outputs->model.file) : DRAPE_OK;
}

/* All ranks take the times of rank 0, so that their reports are the same. */
static RunFacts end_run(const Comm *comm, Stopwatch *watch)
{
    stopwatch_lap(watch, "write");
    comm_share(comm, &watch->start, sizeof watch->start);
    comm_share(comm, &watch->last_lap, sizeof watch->last_lap);
    comm_share(comm, watch->seconds, sizeof watch->seconds);
    return (RunFacts){watch, comm_max(comm, machine_peak_memory())};
}

static Status report_and_summarise(Fit *fit, const FitStatistics *statistics, const FitOutputs *outputs)
{
    const Comm *comm = &fit->model->comm;
    Text *report = &fit->model->header.report;
    SCOPED(exhibits_free) Exhibits exhibits = {0};
    SCOPED(text_free) Text page = {0};
    if (wants_page(outputs))
        TRY(exhibits_gather(&exhibits, fit));
    const RunFacts run = end_run(comm, fit->watch);
    TRY(comm_agree(comm, report_json(fit, statistics, &run, report)));
    TRY(comm_agree(comm, write_reports(outputs, comm, TARGET_JSON, report)));
    const bool writes_page = comm->rank == 0 && wants_page(outputs);
    TRY(comm_agree(comm, writes_page ? page_write(fit, statistics, &run, &exhibits, &page) : DRAPE_OK));
    TRY(comm_agree(comm, write_reports(outputs, comm, TARGET_HTML, &page)));
    summary_print(fit, statistics, &run);
    return DRAPE_OK;
}

Status fit_and_write(const FitJob *job, FitOutputs *outputs)
{
    SCOPED(fit_request_free) FitRequest request = {0};
    SCOPED(fit_free) Fit fit = {0};
    TRY(fit_options_parse(&request, job->options, job->source, job->parts));
    request.curve = job->curve;

    request.checkpoint = job->checkpoint;
    TRY(fit_execute(&fit, &request, job->model, job->source, job->watch));
    if (request.purpose == PURPOSE_FORECAST)
        return forecast_and_write(&fit, outputs);
    const FitStatistics statistics = fit_statistics(&fit);
    fit_options_warn_of_idle(job->options, &fit);
    fit_warn(&fit, &statistics);
    TRY(write_results(&fit, &statistics, outputs));
    TRY(report_and_summarise(&fit, &statistics, outputs));
    if (checkpoint_is_on(job->checkpoint) && checkpoint_complete(job->checkpoint) != DRAPE_OK)
        log_warning("%s", error_message());
    return DRAPE_OK;
}

Status fit_outputs_commit(FitOutputs *outputs)
{
    TRY(target_commit(&outputs->model));
    TRY(target_commit(&outputs->residuals));
    for (int i = 0; i < outputs->report_count; i++)
        TRY(target_commit(&outputs->reports[i]));
    return DRAPE_OK;
}

Status fit_outputs_conclude(FitOutputs *outputs, const FitJob *job, Status status)
{
    if (status == DRAPE_OK)
        return fit_outputs_commit(outputs);
    if (status != DRAPE_BAD_INPUT || !option_switch(job->options, OPTION_ALLOW_EMPTY) ||
        !comm_any(&job->model->comm, job->source->has_no_points))
        return status;
    const char *message = error_message();
    const char *remedy = strrchr(message, ';');
    log_warning("%.*s; nothing is written", remedy ? (int)(remedy - message) : MESSAGE_CAPACITY, message);
    return DRAPE_OK;
}

void fit_outputs_free(FitOutputs *outputs)
{
    target_free(&outputs->model);
    target_free(&outputs->residuals);
    for (int i = 0; i < outputs->report_count; i++)
        target_free(&outputs->reports[i]);
    free(outputs->reports);
}
