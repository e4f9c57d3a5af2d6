#include "output/listing.h"

#include "base/log.h"
#include "base/memory.h"

/* The fates of rows, and then that of a rejected point. */
static const char *const STATUSES[] = {[ROW_USED] = "used",
                                       [ROW_MISSING] = "missing",
                                       [ROW_OUTSIDE] = "outside",
                                       [ROW_FILTERED] = "filtered",
                                       "outlier"};
enum { STATUS_OUTLIER = COUNT_OF(STATUSES) - 1 };

Status listing_create(Listing *listing, Fit *fit)
{
    const Estimator *estimator = &fit->estimator;
    const double factor = estimator_variance_factor(estimator);
    *listing = (Listing){.fit = fit,
                         .test_scale = factor == 0 ? 0 : 1 / sqrt(factor),
                         .figure_count = FIGURE_ERRORS + (fit->total.is_wanted ? fit->cloud.shape.axes : 0)};
    return team_agree(fit->source->team,
                      inspection_create(&listing->inspection, &estimator->adjustment, &estimator->cofactors));
}

static void inspect_point(Listing *listing, const PointShape *shape, const double *record, double *figures,
                          int64_t pitch)
{
    const Cloud *cloud = &listing->fit->cloud;
    const Axis *axes = cloud->patch->space->axes;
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
        cell[a] = cell_holding(record[a], axes[a].spans);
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
    figures[FIGURE_PLACE * pitch] = axes->breaks[cell[0]] + local[0][0] / axes->inverse_width[cell[0]];
}

static Status inspect_received(Listing *listing, const Router *router, const PointShape *shape)
{
    const int64_t count = router->received_count;
    TRY(team_agree(router->team, RESERVE(listing->replies, listing->reply_capacity, FIGURE_ERRORS * count)));
    for (int64_t i = 0; i < count; i++)
        inspect_point(listing, shape, router->received + i * router->width, listing->replies + i, count);
    return DRAPE_OK;
}

static void split_misclosure(const Fit *fit, const double *point, double *figures, int64_t pitch)
{
    const int axes = fit->cloud.shape.axes;
    double errors[MAX_AXES + 1];
    total_split(&fit->total, &fit->cloud.shape, point, figures[FIGURE_RESIDUAL * pitch], errors);
    figures[FIGURE_RESIDUAL * pitch] = errors[axes];
    figures[FIGURE_FITTED * pitch] = point[axes] - errors[axes] + fit->cloud.offset;
    for (int a = 0; a < axes; a++)
        figures[(FIGURE_ERRORS + a) * pitch] = errors[a];
}

static Status inspect_moved(Listing *listing)
{
    Cloud *cloud = &listing->fit->cloud;
    Relay *relay = &cloud->relay;
    const double *points = cloud->router.received;
    const int64_t count = cloud->router.received_count;
    TRY(relay_send(relay, cloud->patch, points, count));
    TRY(inspect_received(listing, &relay->router, &relay->shape));
    TRY(team_agree(cloud->patch->team,
                   RESERVE(listing->relayed, listing->relayed_capacity, listing->figure_count * count)));
    for (Figure figure = 0; figure < FIGURE_ERRORS; figure++)
        router_reply(&relay->router, listing->replies + figure * relay->router.received_count,
                     listing->relayed + figure * count);
    for (int64_t i = 0; i < count && listing->figure_count > FIGURE_ERRORS; i++)
        split_misclosure(listing->fit, points + i * cloud->shape.width, listing->relayed + i, count);
    return DRAPE_OK;
}

/* From one number for each point to one for each row, in place. */
static void spread_over_rows(const RowFate *fates, int64_t rows, int64_t points, int figure, double *column)
{
    for (int64_t row = rows - 1; row >= 0; row--) {
        const double otherwise = figure == FIGURE_STATUS ? (double)fates[row] : (double)NAN;
        column[row] = fates[row] == ROW_USED ? column[--points] : otherwise;
    }
}

Status listing_read(Listing *listing, int64_t round)
{
    Cloud *cloud = &listing->fit->cloud;
    Router *router = &cloud->router;
    log_progress("writing residuals", (double)round / (double)cloud->source->rounds);
    TRY(cloud_route_rows(cloud, round));
    TRY(cloud_moves(cloud) ? inspect_moved(listing) : inspect_received(listing, router, &cloud->shape));
    const double *replies = cloud_moves(cloud) ? listing->relayed : listing->replies;
    listing->rows = cloud->source->batch.rows;
    TRY(team_agree(router->team, RESERVE(listing->columns, listing->column_capacity,
                                         listing->figure_count * listing->rows)));
    for (int figure = 0; figure < listing->figure_count; figure++) {
        double *column = listing_column(listing, figure);
        router_reply(router, replies + figure * router->received_count, column);
        spread_over_rows(cloud->fates, listing->rows, router->sent_count, figure, column);
    }
    return DRAPE_OK;
}

void listing_spec_origin(const Source *source, TableSpec *spec)
{
    static const char *const unnamed[] = {"table"};
    const SourceRequest *request = &source->request;
    table_spec_number(spec, "row", "row of the input, from 1", "");
    table_spec_labels(spec, "file", request->table ? unnamed : (const char *const *)request->paths,
                      max64(request->path_count, 1));
}

void listing_spec_verdict(TableSpec *spec)
{
    table_spec_number(spec, "leverage", "share of the observed in the fitted value", "1");
    table_spec_number(spec, "w", "w-test statistic", "1");
    table_spec_labels(spec, "status", STATUSES, COUNT_OF(STATUSES));
}

void listing_free(Listing *listing)
{
    inspection_free(&listing->inspection);
    free(listing->replies);
    free(listing->relayed);
    free(listing->columns);
}
