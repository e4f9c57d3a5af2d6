#include "command/fit_outputs.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/memory.h"
#include "estimate/keepsakes.h"
#include "model/model_file.h"
#include "output/curve_table.h"
#include "output/forecast_text.h"
#include "output/page.h"
#include "output/residual_table.h"
#include "output/summary.h"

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

Status fit_outputs_create(FitOutputs *outputs, const Team *team, const Options *options, Option model_option)
{
    const Words *reports = &options->values[OPTION_REPORT];
    const char *residuals = option_text(options, OPTION_RESIDUALS);
    TRY(team_agree(team, check_distinct(options, model_option)));
    TRY(target_create(&outputs->model, team, options, option_text(options, model_option), TARGET_NETCDF));
    if (residuals && strcmp(residuals, "-") == 0)
        return REFUSE("--residuals needs a file; end its name in .csv or .nc");
    TRY(target_create(&outputs->residuals, team, options, residuals, TARGET_CSV | TARGET_NETCDF));
    TRY(ALLOCATE(outputs->reports, reports->count));
    outputs->report_count = reports->count;
    for (int i = 0; i < reports->count; i++)
        TRY(target_create(&outputs->reports[i], team, options, reports->items[i], TARGET_JSON | TARGET_HTML));
    return DRAPE_OK;
}

static bool wants_page(const FitOutputs *outputs)
{
    for (int i = 0; i < outputs->report_count; i++)
        if (outputs->reports[i].format == TARGET_HTML)
            return true;
    return false;
}

static Status write_reports(const FitOutputs *outputs, const Team *team, TargetFormat format,
                            const Text *report)
{
    for (int i = 0; i < outputs->report_count && team->rank == 0; i++)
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
    const Team *team = &fit->model->team;
    SCOPED(text_free) Text text = {0};
    fit->purpose = PURPOSE_FORECAST;
    drop_target(&outputs->model);
    drop_target(&outputs->residuals);
    for (int i = 0; i < outputs->report_count; i++)
        if (outputs->reports[i].format == TARGET_HTML)
            drop_target(&outputs->reports[i]);
    TRY(fit_run(fit));
    fit->model->header.frame = fit->source->frame;
    const Forecast forecast = forecast_make(fit);
    TRY(team_agree(team, forecast_json(fit, &forecast, &text)));
    TRY(team_agree(team, write_reports(outputs, team, TARGET_JSON, &text)));
    text_clear(&text);
    TRY(team_agree(team, forecast_describe(fit, &forecast, &text)));
    return team_agree(team, log_result(text_string(&text)));
}

static Status write_results(Fit *fit, const FitFigures *figures, FitOutputs *outputs)
{
    Model *model = fit->model;
    const Team *team = &model->team;
    if (outputs->residuals.is_file)
        TRY((fit->curve ? curve_table_write : residual_table_write)(fit, &outputs->residuals));
    TRY(fit_leave_keepsakes(fit));
    TRY(team_agree(team, fit_fill_model(fit)));
    TRY(team_agree(team, report_json(fit, figures, NULL, &model->header.statistics)));
    TRY(text_share(&model->header.statistics, team));
    return outputs->model.is_file ? model_write(model, &outputs->model.file) : DRAPE_OK;
}

/* All ranks take the times of rank 0, so that their reports are the same. */
static RunFacts end_run(const Team *team, Stopwatch *watch)
{
    stopwatch_lap(watch, "write");
    team_share(team, &watch->start, sizeof watch->start);
    team_share(team, &watch->last_lap, sizeof watch->last_lap);
    team_share(team, watch->seconds, sizeof watch->seconds);
    return (RunFacts){watch, team_max(team, machine_peak_memory())};
}

static Status report_and_summarise(Fit *fit, const FitFigures *figures, const FitOutputs *outputs)
{
    const Team *team = &fit->model->team;
    Text *report = &fit->model->header.report;
    SCOPED(exhibits_free) Exhibits exhibits = {0};
    SCOPED(text_free) Text page = {0};
    if (wants_page(outputs))
        TRY(exhibits_gather(&exhibits, fit));
    const RunFacts run = end_run(team, fit->watch);
    TRY(team_agree(team, report_json(fit, figures, &run, report)));
    TRY(team_agree(team, write_reports(outputs, team, TARGET_JSON, report)));
    const bool writes_page = team->rank == 0 && wants_page(outputs);
    TRY(team_agree(team, writes_page ? page_write(fit, figures, &run, &exhibits, &page) : DRAPE_OK));
    TRY(team_agree(team, write_reports(outputs, team, TARGET_HTML, &page)));
    summary_print(fit, figures, &run);
    return DRAPE_OK;
}

Status fit_and_write(Fit *fit, FitOutputs *outputs)
{
    if (option_switch(fit->options, OPTION_DRY_RUN))
        return forecast_and_write(fit, outputs);
    TRY(fit_run(fit));
    const FitFigures figures = fit_figures(fit);
    fit_warn(fit, &figures);
    TRY(write_results(fit, &figures, outputs));
    TRY(report_and_summarise(fit, &figures, outputs));
    if (checkpoint_is_on(fit->checkpoint) && checkpoint_complete(fit->checkpoint) != DRAPE_OK)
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

void fit_outputs_free(FitOutputs *outputs)
{
    target_free(&outputs->model);
    target_free(&outputs->residuals);
    for (int i = 0; i < outputs->report_count; i++)
        target_free(&outputs->reports[i]);
    free(outputs->reports);
}
