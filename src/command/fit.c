#include "command/commands.h"

#include "base/machine.h"
#include "base/memory.h"
#include "model/model_file.h"
#include "output/report.h"
#include "output/target.h"

#include <limits.h>

/* All are made before the work and named after it, so that none replaces an earlier one unless all can. */
typedef struct Outputs {
    Target model;
    Target *reports;
    int report_count;
} Outputs;

static void outputs_free(Outputs *outputs)
{
    target_free(&outputs->model);
    for (int i = 0; i < outputs->report_count; i++)
        target_free(&outputs->reports[i]);
    free(outputs->reports);
}

static Status outputs_create(Outputs *outputs, const Team *team, const Options *options)
{
    const Words *reports = &options->values[OPTION_REPORT];
    TRY(target_create(&outputs->model, team, options, option_text(options, OPTION_OUTPUT), TARGET_NETCDF));
    TRY(ALLOCATE(outputs->reports, reports->count));
    outputs->report_count = reports->count;
    for (int i = 0; i < reports->count; i++)
        TRY(target_create(&outputs->reports[i], team, options, reports->items[i], TARGET_JSON));
    return DRAPE_OK;
}

static Status write_reports(const Outputs *outputs, const Team *team, const Text *report)
{
    for (int i = 0; i < outputs->report_count && team->rank == 0; i++)
        TRY(staged_write(&outputs->reports[i].file, 0, report->data, report->length));
    return DRAPE_OK;
}

Status command_fit_into(Model *model, const Options *options, const Table *table)
{
    const Team *team = &model->team;
    Text *report = &model->header.report;
    Stopwatch watch;
    stopwatch_start(&watch);
    if (table && options->inputs.count > 0)
        return REFUSE("a fit takes a table or input files, not both");
    if (table == NULL)
        TRY(require_inputs(options, 1, INT_MAX));
    SCOPED(outputs_free) Outputs outputs = {0};
    TRY(outputs_create(&outputs, team, options));

    FitFigures figures;
    TRY(fit_model(model, &(SourceRequest){options, options->inputs.items, options->inputs.count, table, NULL},
                  &watch, &figures));
    TRY(team_agree(team, report_json(model, &figures, NULL, &model->header.statistics)));
    if (outputs.model.is_file)
        TRY(model_write(model, &outputs.model.file));
    stopwatch_lap(&watch, "write");

    team_share(team, &watch.start, sizeof watch.start);
    team_share(team, &watch.last_lap, sizeof watch.last_lap);
    team_share(team, watch.seconds, sizeof watch.seconds);
    const RunFacts run = {&watch, team_max(team, machine_peak_memory())};
    TRY(team_agree(team, report_json(model, &figures, &run, report)));
    TRY(team_agree(team, write_reports(&outputs, team, report)));
    report_summary(model, &figures, &run);
    TRY(target_commit(&outputs.model));
    for (int i = 0; i < outputs.report_count; i++)
        TRY(target_commit(&outputs.reports[i]));
    return DRAPE_OK;
}

Status command_fit(const Team *team, const Options *options)
{
    if (options->inputs.count > 0 && !option_given(options, OPTION_OUTPUT))
        return REFUSE("no file is named for the model; add -o MODEL.nc");
    SCOPED(model_free) Model model = {0};
    team_create(&model.team, team->comm);
    return command_fit_into(&model, options, NULL);
}
