#include "output/report/listing.h"

#include "base/core/log.h"
#include "base/core/memory.h"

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
    *listing =
        (Listing){.fit = fit,
                  .test_scale = factor == 0 ? 0 : 1 / sqrt(factor),
                  .figure_count = FIGURE_ERRORS + (fit->tls.settings.is_wanted ? fit->store.shape.axes : 0)};
    return comm_agree(fit->source->comm,
                      w_tests_create(&listing->tests, &estimator->adjustment, &estimator->cofactors));
}

static void inspect_point(Listing *listing, const PointShape *shape, const double *record, double *figures,
                          int64_t stride)
{
    const PointStore *store = &listing->fit->store;
    const Axis *axes = store->subdomain->space->axes;
    const WTests *tests = &listing->tests;
    double local[MAX_AXES][MAX_LANES] = {{0}};
    int64_t cell[MAX_AXES] = {0};
    const double weight = point_weight(shape, record);
    CellPoints point = {.count = 1,
                        .value = record + shape->axes,
                        .weight = &weight,
                        .group = shape->group_slot > 0 ? record + shape->group_slot : NULL,
                        .extras = record + shape->extra_slot,
                        .extra_stride = 1,
                        .row = record + shape->width - 1};
    for (int a = 0; a < shape->axes; a++) {
        cell[a] = cell_holding(record[a], axes[a].spans);
        local[a][0] = record[a] - (double)cell[a];
        point.local[a] = local[a];
    }
    w_tests_run(&listing->tests, cell, &point);
    const bool has_leverage = cofactors_exist(tests->cofactors);
    figures[FIGURE_RESIDUAL * stride] = tests->residuals.values[0];
    figures[FIGURE_FITTED * stride] = *point.value - tests->residuals.values[0] + store->offset;
    figures[FIGURE_LEVERAGE * stride] = has_leverage ? tests->leverages[0] : (double)NAN;
    figures[FIGURE_TEST * stride] = tests->tests[0] * listing->test_scale;
    figures[FIGURE_STATUS * stride] = tests->weights[0] == 0 ? STATUS_OUTLIER : ROW_USED;
    figures[FIGURE_PLACE * stride] = axes->breaks[cell[0]] + local[0][0] / axes->inverse_width[cell[0]];
}

static Status inspect_received(Listing *listing, const Router *router, const PointShape *shape)
{
    const int64_t count = router->received_count;
    TRY(comm_agree(router->comm, RESERVE(listing->replies, listing->reply_capacity, FIGURE_ERRORS * count)));
    for (int64_t i = 0; i < count; i++)
        inspect_point(listing, shape, router->received + i * router->width, listing->replies + i, count);
    return DRAPE_OK;
}

/* Total least squares shares the misclosure of a point among its value and its coordinates. */
static void split_misclosure(const Fit *fit, const double *point, double *figures, int64_t stride)
{
    const int axes = fit->store.shape.axes;
    double errors[MAX_AXES + 1];
    tls_split(&fit->tls, &fit->store.shape, point, figures[FIGURE_RESIDUAL * stride], errors);
    figures[FIGURE_RESIDUAL * stride] = errors[axes];
    figures[FIGURE_FITTED * stride] = point[axes] - errors[axes] + fit->store.offset;
    for (int a = 0; a < axes; a++)
        figures[(FIGURE_ERRORS + a) * stride] = errors[a];
}

/* In a nonlinear fit each point is relayed to the rank that owns the cell of its foot. */
static Status inspect_moved(Listing *listing)
{
    PointStore *store = &listing->fit->store;
    Relay *relay = &store->relay;
    const double *points = store->router.received;
    const int64_t count = store->router.received_count;
    TRY(relay_send(relay, store->subdomain, points, count));
    TRY(inspect_received(listing, &relay->router, &relay->shape));
    TRY(comm_agree(store->subdomain->comm,
                   RESERVE(listing->relayed, listing->relayed_capacity, listing->figure_count * count)));
    for (Figure figure = 0; figure < FIGURE_ERRORS; figure++)
        router_reply(&relay->router, listing->replies + figure * relay->router.received_count,
                     listing->relayed + figure * count);
    for (int64_t i = 0; i < count && listing->figure_count > FIGURE_ERRORS; i++)
        split_misclosure(listing->fit, points + i * store->shape.width, listing->relayed + i, count);
    return DRAPE_OK;
}

/* From one number for each point to one for each row, in place. */
static void spread_over_rows(const RowFate *fates, int64_t rows, int64_t points, int figure, double *column)
{
    for (int64_t row = rows - 1; row >= 0; row--) {
        if (fates[row] == ROW_USED) {
            points--;
            column[row] = column[points];
        } else {
            column[row] = figure == FIGURE_STATUS ? (double)fates[row] : (double)NAN;
        }
    }
}

Status listing_read(Listing *listing, int64_t round)
{
    PointStore *store = &listing->fit->store;
    Router *router = &store->router;
    log_progress("writing residuals", (double)round / (double)store->source->rounds);
    TRY(point_store_route_rows(store, round));
    TRY(point_store_moves(store) ? inspect_moved(listing) : inspect_received(listing, router, &store->shape));
    const double *replies = point_store_moves(store) ? listing->relayed : listing->replies;
    listing->rows = store->source->batch.rows;
    TRY(comm_agree(router->comm, RESERVE(listing->columns, listing->column_capacity,
                                         listing->figure_count * listing->rows)));
    for (int figure = 0; figure < listing->figure_count; figure++) {
        double *column = listing_column(listing, figure);
        router_reply(router, replies + figure * router->received_count, column);
        spread_over_rows(store->fates, listing->rows, router->sent_count, figure, column);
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
    w_tests_free(&listing->tests);
    free(listing->replies);
    free(listing->relayed);
    free(listing->columns);
}
