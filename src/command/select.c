#include "command/commands.h"

#include "base/core/log.h"
#include "command/fit_outputs.h"
#include "command/open_source.h"
#include "command/reference.h"
#include "fit/model_selection.h"
#include "options/output_options.h"
#include "options/select_options.h"
#include "output/file/table.h"

#include <limits.h>

static const char *const ANSWERS[] = {"false", "true", ""};

static void describe_columns(const ModelSelection *selection, TableSpec *spec)
{
    table_spec_labels(spec, "cells", (const char *const *)selection->cells.items, selection->count);
    table_spec_labels(spec, "spacing", (const char *const *)selection->spacings.items, selection->count);
    table_spec_labels(spec, "degree", (const char *const *)selection->degrees.items, selection->count);
    table_spec_number(spec, "coefficients", "", "");
    table_spec_number(spec, "sigma0", "", "");
    table_spec_number(spec, "omt_statistic", "", "");
    table_spec_labels(spec, "omt_accepted", ANSWERS, COUNT_OF(ANSWERS));
    table_spec_number(spec, "aic", "", "");
    table_spec_number(spec, "bic", "", "");
    table_spec_number(spec, "gcv", "", "");
    table_spec_labels(spec, "best", ANSWERS, COUNT_OF(ANSWERS));
}

static Status write_table(const ModelSelection *selection, const Target *target)
{
    TableSpec spec = {.rows = selection->count};
    describe_columns(selection, &spec);
    SCOPED(table_free) TableWriter table = {0};
    TRY(table_begin(&table, target, &spec));
    for (int k = 0; k < selection->count; k++) {
        const Candidate *candidate = &selection->items[k];
        const double *scores = candidate->scores;
        const double accepted = selection->variance_is_known ? isfinite(scores[CRITERION_OMT]) != 0 : 2;
        const double row[] = {k,
                              k,
                              k,
                              candidate->coefficients,
                              candidate->sigma0,
                              candidate->omt_statistic,
                              accepted,
                              scores[CRITERION_AIC],
                              scores[CRITERION_BIC],
                              scores[CRITERION_GCV],
                              k == selection->best};
        const double *columns[COUNT_OF(row)];
        for (int c = 0; c < COUNT_OF(row); c++)
            columns[c] = &row[c];
        TRY(table_add(&table, target->comm->rank == 0, columns));
    }
    return table_finish(&table);
}

static Status fit_best(const SelectOptions *lists, const ModelSelection *selection, Source *source,
                       FitOutputs *outputs)
{
    if (selection->best < 0) {
        return REFUSE(
            "no candidate %s, so there is no best one to write; try more cells or another --criterion",
            selection->criterion == CRITERION_OMT ? "passes the overall model test" : "has redundancy");
    }
    SCOPED(options_free) Options options = {0};
    SCOPED(model_free) Model model = {0};
    Stopwatch watch;
    stopwatch_start(&watch);
    comm_create(&model.comm, source->comm->mpi);
    TRY(select_options_of_best(lists, selection, &options));
    const FitJob job = {.model = &model, .source = source, .options = &options, .watch = &watch};
    return fit_and_write(&job, outputs);
}

Status command_select(const Comm *comm, const Options *options)
{
    SCOPED(target_free) Target target = {0};
    SCOPED(fit_outputs_free) FitOutputs outputs = {0};
    SCOPED(select_options_free) SelectOptions lists = {0};
    SCOPED(model_selection_free) ModelSelection selection = {0};
    SCOPED(grid_surface_free) GridSurface reference = {0};
    SCOPED(source_free) Source source = {0};
    TRY(require_inputs(options, 1, INT_MAX));
    TRY(select_options_create(&lists, options));
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT), TARGET_CSV));
    TRY(fit_outputs_create(&outputs, comm, options, OPTION_MODEL));
    TRY(open_source(&source, comm, options,
                    &(SourceRequest){.paths = options->inputs.items, .path_count = options->inputs.count}));
    TRY(reference_take_off(&reference, &source, options));
    TRY(select_options_parse(&lists, &source, &selection));
    TRY(model_selection_try(&selection, &source));
    /* Standard output is the table's, if that goes there. */
    log_hold_summary(!target.is_file);
    if (outputs.model.is_file || outputs.residuals.is_file || outputs.report_count > 0)
        TRY(fit_best(&lists, &selection, &source, &outputs));
    TRY(write_table(&selection, &target));
    if (selection.best >= 0) {
        log_summary("best          %s cells of degree %s", selection.cells.items[selection.best],
                    selection.degrees.items[selection.best]);
    }
    TRY(fit_outputs_commit(&outputs));
    return target_commit(&target);
}
