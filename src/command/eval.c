#include "command/commands.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "command/eval_points.h"
#include "command/reference.h"
#include "options/output_options.h"
#include "options/product_options.h"
#include "output/file/table.h"
#include "product/product.h"

#include <inttypes.h>
#include <limits.h>

typedef struct Evaluation {
    ModelFile file;
    GridSurface reference;
    Product product;
    Source source;
    Target target;
    TableWriter table;

    double *values;
    int64_t value_capacity;
    int64_t rows;
    int64_t without_value;
} Evaluation;

static void evaluation_free(Evaluation *evaluation)
{
    table_free(&evaluation->table);
    target_free(&evaluation->target);
    source_free(&evaluation->source);
    product_free(&evaluation->product);
    grid_surface_free(&evaluation->reference);
    model_file_free(&evaluation->file);
    free(evaluation->values);
}

static Status evaluate_round(Evaluation *evaluation, int64_t round)
{
    const Comm *comm = evaluation->product.comm;
    const Batch *batch = &evaluation->source.batch;
    const int axes = evaluation->product.header->frame.count;
    log_progress("evaluating", (double)round / (double)evaluation->source.rounds);
    TRY(comm_agree(comm, source_read(&evaluation->source, round)));
    const Intervals *intervals = &evaluation->product.intervals;
    const int64_t numbers = (2 + intervals->count) * batch->rows;
    TRY(comm_agree(comm, RESERVE(evaluation->values, evaluation->value_capacity, numbers)));
    double *sigmas = evaluation->values + batch->rows;
    const double *columns[MAX_AXES + 2 + MOST_INTERVAL_FIGURES];
    for (int a = 0; a < axes; a++)
        columns[a] = batch_column(batch, a);
    columns[axes] = evaluation->values;
    columns[axes + 1] = sigmas;
    TRY(product_at_points(&evaluation->product, batch->rows, columns, evaluation->values, sigmas));
    for (int k = 0; k < intervals->count; k++) {
        double *figures = sigmas + (k + 1) * batch->rows;
        intervals_find(intervals, k, batch->rows, evaluation->values, sigmas, figures);
        columns[axes + 2 + k] = figures;
    }
    evaluation->rows += batch->rows;
    for (int64_t i = 0; i < batch->rows; i++)
        evaluation->without_value += isnan(evaluation->values[i]) != 0;
    return table_add(&evaluation->table, batch->rows, columns);
}

static void describe_columns(const Product *product, TableSpec *spec)
{
    const Quantity value = measure_quantity(&product->measure, &product->header->frame);
    const Quantity sigma = cf_sampled_sigma_quantity(&value, &product->sampling);
    table_spec_coordinates(spec);
    table_spec_quantity(spec, &value);
    if (product->has_errors)
        table_spec_quantity(spec, &sigma);
    for (int k = 0; k < product->intervals.count; k++) {
        const Quantity figure = intervals_quantity(&product->intervals, k, &value);
        table_spec_quantity(spec, &figure);
    }
}

static void summarise(const Evaluation *evaluation)
{
    const Comm *comm = evaluation->product.comm;
    const int64_t rows = comm_count(comm, evaluation->rows);
    const int64_t without_value = comm_count(comm, evaluation->without_value);
    const bool time_is_doubtful = evaluation->product.header->frame.dated && !evaluation->source.frame.dated;
    if (rows > 0 && without_value == rows)
        log_warning("no point lies inside the model's region; check --coords%s against 'drape info'",
                    time_is_doubtful ? " and --time-units" : "");
    if (evaluation->target.is_file)
        log_summary("points        %" PRId64 ", of which %" PRId64 " missing or outside", rows,
                    without_value);
    sampling_announce(&evaluation->product.sampling, evaluation->target.is_file);
}

Status command_eval(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 2, INT_MAX));
    if (names_a_curve(comm, options))
        return command_curve_values(comm, options);
    SCOPED(evaluation_free) Evaluation evaluation = {0};
    Product *product = &evaluation.product;
    TRY(target_from_options(&evaluation.target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_CSV | TARGET_NETCDF));
    TRY(open_fitted_model(&evaluation.file, comm, options, options->inputs.items[0]));
    const ModelHeader *header = &evaluation.file.header;
    ProductSettings settings;
    TRY(comm_agree(comm, product_settings_parse(&settings, header, options)));
    TRY(reference_add_back(&evaluation.reference, comm, header, &settings.measure, options));
    TRY(product_create(product, comm, &evaluation.file, &settings, USE_POINTS));
    TRY(eval_points_open(&evaluation.source, comm, options, &header->frame));

    TRY(product_prepare(product));

    TableSpec spec = {.frame = header->frame,
                      .shows_dates = evaluation.source.frame.dated &&
                                     time_units_show_dates(option_text(options, OPTION_TIME_UNITS)),
                      .earlier_history = text_string(&header->history)};
    spec.frame.crs = measure_system(&product->measure, header);
    describe_columns(product, &spec);
    if (evaluation.target.format == TARGET_NETCDF)
        TRY(eval_points_count(&evaluation.source, &spec.rows));
    TRY(table_begin(&evaluation.table, &evaluation.target, &spec));
    for (int64_t round = 0; round < evaluation.source.rounds; round++)
        TRY(evaluate_round(&evaluation, round));
    TRY(table_finish(&evaluation.table));
    TRY(product_check_reference(product));
    summarise(&evaluation);
    return target_commit(&evaluation.target);
}
