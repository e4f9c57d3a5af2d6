/* The input is read once more. Each point goes to the rank that owns its cell, and its figures come back. */
#include "output/residual_table.h"

#include "base/log.h"
#include "base/memory.h"
#include "output/table.h"

typedef enum Figure {
    FIGURE_FITTED,
    FIGURE_RESIDUAL,
    FIGURE_LEVERAGE,
    FIGURE_TEST,
    FIGURE_STATUS,
    FIGURE_COUNT
} Figure;

/* The fates of rows, and then that of a rejected point. */
static const char *const STATUSES[] = {[ROW_USED] = "used",
                                       [ROW_MISSING] = "missing",
                                       [ROW_OUTSIDE] = "outside",
                                       [ROW_FILTERED] = "filtered",
                                       "outlier"};
enum { STATUS_OUTLIER = COUNT_OF(STATUSES) - 1 };

typedef struct Listing {
    Fit *fit;
    Inspection inspection;
    double test_scale;
    double *replies; /* for the points that came: a column for each figure */
    int64_t reply_capacity;
    double *columns; /* for the rows that were read: the figures, their numbers and their file */
    int64_t column_capacity;
    TableWriter table;
} Listing;

static void listing_free(Listing *listing)
{
    inspection_free(&listing->inspection);
    table_free(&listing->table);
    free(listing->replies);
    free(listing->columns);
}

static void inspect_point(Listing *listing, const double *record, double *figures, int64_t pitch)
{
    const Cloud *cloud = &listing->fit->cloud;
    const PointShape *shape = &cloud->shape;
    const Inspection *inspection = &listing->inspection;
    double local[MAX_AXES][MAX_LANES] = {{0}};
    int64_t cell[MAX_AXES] = {0};
    const double weight = point_weight(shape, record);
    CellPoints point = {.count = 1,
                        .value = record + shape->axes,
                        .weight = &weight,
                        .group = shape->group_slot > 0 ? record + shape->group_slot : NULL,
                        .row = record + shape->width - 1};
    for (int a = 0; a < shape->axes; a++) {
        cell[a] = (int64_t)record[a];
        local[a][0] = record[a] - (double)cell[a];
        point.local[a] = local[a];
    }
    inspection_run(&listing->inspection, cell, &point);
    const bool has_leverage = inspection->cofactors->covariance.entries != NULL;
    figures[FIGURE_RESIDUAL * pitch] = inspection->residuals.values[0];
    figures[FIGURE_FITTED * pitch] = *point.value - inspection->residuals.values[0] + cloud->offset;
    figures[FIGURE_LEVERAGE * pitch] = has_leverage ? inspection->leverages[0] : (double)NAN;
    figures[FIGURE_TEST * pitch] = inspection->tests[0] * listing->test_scale;
    figures[FIGURE_STATUS * pitch] = inspection->weights[0] == 0 ? STATUS_OUTLIER : ROW_USED;
}

/* From one number for each point to one for each row, in place. */
static void spread_over_rows(const RowFate *fates, int64_t rows, int64_t points, Figure figure,
                             double *column)
{
    for (int64_t row = rows - 1; row >= 0; row--) {
        const double otherwise = figure == FIGURE_STATUS ? (double)fates[row] : (double)NAN;
        column[row] = fates[row] == ROW_USED ? column[--points] : otherwise;
    }
}

static Status make_room(Listing *listing, int64_t received, int64_t rows)
{
    TRY(RESERVE(listing->replies, listing->reply_capacity, FIGURE_COUNT * received));
    return RESERVE(listing->columns, listing->column_capacity, (FIGURE_COUNT + 2) * rows);
}

static Status list_round(Listing *listing, int64_t round)
{
    Cloud *cloud = &listing->fit->cloud;
    Router *router = &cloud->router;
    const Source *source = cloud->source;
    TRY(cloud_route_rows(cloud, round));
    const int64_t rows = source->batch.rows;
    const int64_t received = router->received_count;
    TRY(team_agree(source->team, make_room(listing, received, rows)));
    for (int64_t i = 0; i < received; i++)
        inspect_point(listing, router->received + i * router->width, listing->replies + i, received);
    double *numbers = listing->columns + FIGURE_COUNT * rows;
    for (int64_t row = 0; row < rows; row++) {
        numbers[row] = (double)(cloud->first_row + row + 1);
        numbers[rows + row] = source->input;
    }
    const double *columns[MAX_TABLE_COLUMNS] = {numbers, numbers + rows};
    int count = 2;
    for (int k = 0; k <= source->frame.count; k++)
        columns[count++] = batch_column(&source->batch, k);
    for (Figure figure = 0; figure < FIGURE_COUNT; figure++) {
        double *column = listing->columns + figure * rows;
        router_reply(router, listing->replies + figure * received, column);
        spread_over_rows(cloud->fates, rows, router->sent_count, figure, column);
        columns[count++] = column;
    }
    return table_add(&listing->table, rows, columns);
}

static void describe_columns(const Fit *fit, TableSpec *spec)
{
    static const char *const unnamed[] = {"table"};
    const SourceRequest *request = &fit->source->request;
    const char *units = spec->frame.value.units;
    table_spec_number(spec, "row", "row of the input, from 1", "");
    table_spec_labels(spec, "file", request->table ? unnamed : (const char *const *)request->paths,
                      max64(request->path_count, 1));
    table_spec_coordinates(spec);
    table_spec_number(spec, "observed", "observed value", units);
    table_spec_number(spec, "fitted", "fitted value, with any bias", units);
    table_spec_number(spec, "residual", "observed less fitted value", units);
    table_spec_number(spec, "leverage", "share of the observed in the fitted value", "1");
    table_spec_number(spec, "w", "w-test statistic", "1");
    table_spec_labels(spec, "status", STATUSES, COUNT_OF(STATUSES));
}

Status residual_table_write(Fit *fit, const Target *target)
{
    const Source *source = fit->source;
    const Estimator *estimator = &fit->estimator;
    const char *time_units = option_text(fit->options, OPTION_TIME_UNITS);
    const double factor = estimator_variance_factor(estimator);
    TableSpec spec = {.frame = source->frame,
                      .shows_dates = time_units == NULL || units_are_dated(time_units),
                      .rows = fit->cloud.survey.tally.rows,
                      .provenance = {.options = fit->options, .earlier_history = ""}};
    describe_columns(fit, &spec);
    SCOPED(listing_free) Listing listing = {.fit = fit, .test_scale = factor == 0 ? 0 : 1 / sqrt(factor)};
    TRY(team_agree(source->team,
                   inspection_create(&listing.inspection, &estimator->adjustment, &estimator->cofactors)));
    TRY(table_begin(&listing.table, target, &spec));
    for (int64_t round = 0; round < source->rounds; round++) {
        log_progress("writing residuals", (double)round / (double)source->rounds);
        TRY(list_round(&listing, round));
    }
    return table_finish(&listing.table);
}
