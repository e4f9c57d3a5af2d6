/* Gathers what the pictures of the page show, from all ranks. Declared in page.h. */
#include "output/report/page.h"

#include "base/core/log.h"
#include "picture/curve_picture.h"

enum { MAP_NODES = 480 };

/* Adds the residuals of each cell to a digest. */
typedef struct Collector {
    const Space *space;
    double offset;
    Residuals residuals;
    Digest *digest;
} Collector;

static void collector_free(Collector *collector)
{
    residuals_free(&collector->residuals);
}

static void collect_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    Collector *collector = context;
    residuals_find(&collector->residuals, cell, points);
    for (int64_t i = 0; i < points->count; i++) {
        double record[DIGEST_FIELDS] = {[DIGEST_VALUE] = collector->residuals.values[i],
                                        [DIGEST_SIGMA] = NAN,
                                        [DIGEST_OBSERVED] = collector->space->is_curve
                                                                ? (double)NAN
                                                                : points->value[i] + collector->offset,
                                        [DIGEST_OUTLIER] = points->weight[i] == 0};
        for (int a = 0; a < collector->digest->axes; a++) {
            const double *breaks = collector->space->axes[a].breaks + cell[a];
            record[a] = breaks[0] + points->local[a][i] * (breaks[1] - breaks[0]);
        }
        digest_add(collector->digest, record);
    }
}

static Status gather_residuals(Digest *digest, Fit *fit)
{
    const Comm *comm = &fit->model->comm;
    const ModelHeader *header = &fit->model->header;
    Adjustment *adjustment = &fit->estimator.adjustment;
    *digest = (Digest){.axes = (int)min64(frame_named_axes(&header->frame), 2),
                       .is_map = frame_spatial_axes(&header->frame) >= 2,
                       .quantity = {.name = "residual"},
                       .total = fit->store.summary.row_counts.points};
    string_copy(digest->quantity.units, NAME_CAPACITY, header->frame.value.units);
    for (int a = 0; a < digest->axes; a++) {
        digest->scales[a] = header->space.is_curve ? scale_named("parameter", "", SCALE_PLAIN)
                                                   : scale_of_axis(&header->frame, a);
        scale_include(&digest->scales[a], header->space.axes[a].low);
        scale_include(&digest->scales[a], header->space.axes[a].high);
    }
    SCOPED(collector_free)
    Collector collector = {.space = &header->space, .offset = fit->store.offset, .digest = digest};
    TRY(comm_agree(comm, digest_allocate(digest)));
    const LocalFit local_fit = adjustment_local_fit(adjustment);
    TRY(comm_agree(comm, residuals_create(&collector.residuals, &fit->subdomain, &local_fit, NULL)));
    TRY(observations_visit(&adjustment->data, WEIGH_FULLY, &(CellVisitor){collect_cell, &collector},
                           "drawing the report"));
    TRY(digest_gather(digest, comm));
    /* A point of a curve has a row for each component. */
    for (int64_t bin = 0; header->space.is_curve && bin < digest->bins[0]; bin++)
        digest->sums[bin] /= header->frame.components;
    return DRAPE_OK;
}

/* That of the first spline alone, since the rate of a season would hide the trend. */
static Status view_rate(View *view, const Model *model)
{
    const Space *space = &model->header.space;
    const int time = space->count - 1;
    if (!space->timed || space->axes[time].degree == 0)
        return DRAPE_OK;
    Model first = *model;
    first.header.selected_terms = 1;
    SCOPED(field_free) Field field = field_of_model(&first);
    field.products[0].measure.orders[time] = 1;
    /* The errors only trim the colour scale, and those of a sum are dear. */
    if (model->header.terms.count > 0)
        field.products[0].has_errors = false;
    return view_of_field(view, &field, &(LatticeSettings){0}, MAP_NODES);
}

Status exhibits_gather(Exhibits *exhibits, Fit *fit)
{
    const Model *model = fit->model;
    exhibits->are_drawn = comm_agree(&model->comm, canvas_load()) == DRAPE_OK;
    if (!exhibits->are_drawn) {
        log_warning("the page has no pictures: %s", error_message());
        return DRAPE_OK;
    }
    if (fit->request->parts == NULL)
        TRY(gather_residuals(&exhibits->residuals, fit));
    if (model->header.space.is_curve)
        return curve_picture(model, NULL, 0, &exhibits->curve);
    SCOPED(field_free) Field field = field_of_model(model);
    TRY(view_of_field(&exhibits->view, &field, &(LatticeSettings){0}, MAP_NODES));
    TRY(view_rate(&exhibits->rate, model));
    return term_views_create(&exhibits->terms, model, MAP_NODES);
}

void exhibits_free(Exhibits *exhibits)
{
    digest_free(&exhibits->residuals);
    view_free(&exhibits->view);
    view_free(&exhibits->rate);
    term_views_free(&exhibits->terms);
    picture_free(&exhibits->curve);
}
