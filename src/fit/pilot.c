#include "fit/pilot.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "normal/block/residuals.h"

enum { MOST_STRIPS = 64, SAMPLES_ACROSS = 4 };

static bool has_strips(const Frame *frame)
{
    return frame_named_axes(frame) > 1;
}

static bool needs_adjustment(const Fit *fit)
{
    const FitSettings *settings = &fit->settings;
    const bool treats_points = settings_reweight(settings) || settings->bias > 0 ||
                               fit->tls.settings.is_wanted || fit->orthogonal.goal != LOSS_SQUARES;
    return knot_plan_follows_residuals(&fit->knots) && (treats_points || has_strips(&fit->source->frame));
}

/* The pilot keeps what weighs, moves or shifts the points. Its only regularisation is automatic smoothing. */
static FitRequest request_of(const Fit *fit)
{
    const Frame *frame = &fit->source->frame;
    const bool solves = needs_adjustment(fit);
    FitRequest request = {.purpose = solves ? PURPOSE_PILOT : PURPOSE_SUMMARY,
                          .knots = fit->request->knots,
                          .settings = fit->request->settings,
                          .tls = fit->request->tls};
    FitSettings *settings = &request.settings;
    settings->choices = (Choices){.rule = solves ? RULE_REML : RULE_GIVEN, .bias = settings->choices.bias};
    settings->penalty = (Penalty){0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT && solves; kind++) {
        settings->choices.penalties[kind] = penalty_applies(kind, frame_spatial_axes(frame), frame->timed);
        settings->penalty.weights[kind] = settings->choices.penalties[kind];
    }
    settings->widest = settings->penalty;
    settings->prior = NAN;
    settings->pseudo = NULL;
    settings->samples = 0;
    settings->stores_errors = false;
    settings->errors = settings->snoop_alpha > 0 ? ERRORS_AUTO : ERRORS_NONE;
    /* The weights of L1 say nothing of the noise. */
    if (settings->loss == LOSS_L1)
        settings->loss = LOSS_HUBER;
    return request;
}

Status pilot_run(Pilot *pilot, const Fit *fit)
{
    const Comm *comm = &fit->model->comm;
    comm_create(&pilot->model.comm, comm->mpi);
    stopwatch_start(&pilot->watch);
    pilot->request = request_of(fit);
    TRY(fit_create(&pilot->fit, &pilot->request, &pilot->model, fit->source, &pilot->watch));
    log_hold_warnings(true);
    const Status status = fit_run(&pilot->fit);
    log_hold_warnings(false);
    if (status != DRAPE_OK && pilot->fit.subdomain.space)
        return error_locate(status, "in the fit on even knots that --placement starts from");
    TRY(status);
    return pilot->request.purpose == PURPOSE_PILOT ? comm_agree(comm, fit_fill_model(&pilot->fit)) : DRAPE_OK;
}

/* How the other axes are cut into the lines of one. */
typedef struct Strips {
    Pilot *pilot;
    const Space *space;
    int axis;
    Box box;
    Condenser *condenser;
} Strips;

static Strips strips_of(Pilot *pilot, int axis)
{
    const Space *space = &pilot->model.header.space;
    const double along_each = pow((double)pilot->fit.store.summary.row_counts.points, 1.0 / space->count) / 4;
    const double most = pow(MOST_STRIPS, 1 / fmax(space->count - 1, 1)) + 1e-9;
    Strips strips = {.pilot = pilot, .space = space, .axis = axis, .box.high = {1, 1, 1, 1}};
    for (int a = 0; a < space->count; a++) {
        if (a != axis)
            strips.box.high[a] =
                space->is_curve ? space->axes[a].size : (int64_t)fmax(fmin(along_each, most), 1);
    }
    return strips;
}

static void add_point(const Strips *strips, const double *point, double value, double weight)
{
    int64_t strip[MAX_AXES] = {0};
    for (int a = 0; a < strips->space->count; a++) {
        const Axis *axis = &strips->space->axes[a];
        strip[a] =
            cell_holding((point[a] - axis->low) / (axis->high - axis->low) * (double)strips->box.high[a],
                         strips->box.high[a]);
    }
    condenser_add(strips->condenser, point[strips->axis], (int)box_offset(&strips->box, strip), value,
                  weight);
}

static void view_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    const Strips *strips = context;
    const double mean = point_summary_mean(&strips->pilot->fit.store.summary);
    for (const double *point = points; point < points + count * shape->width; point += shape->width)
        add_point(strips, point, point[shape->axes] - mean, point_weight(shape, point));
}

static Status feed_values(void *context, Condenser *condenser)
{
    Strips *strips = context;
    strips->condenser = condenser;
    return point_store_preview(&strips->pilot->fit.store, view_points, strips);
}

static void view_residuals(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Strips *strips = context;
    for (int64_t i = 0; i < points->count; i++) {
        double point[MAX_AXES] = {0};
        for (int a = 0; a < strips->space->count; a++) {
            const double *breaks = strips->space->axes[a].breaks + cell[a];
            point[a] = breaks[0] + points->local[a][i] * (breaks[1] - breaks[0]);
        }
        add_point(strips, point, points->value[i], points->weight[i]);
    }
}

static Status feed_residuals(void *context, Condenser *condenser)
{
    Strips *strips = context;
    Adjustment *adjustment = &strips->pilot->fit.estimator.adjustment;
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const CellVisitor viewer = {view_residuals, strips};
    SCOPED(residuals_free) Residuals residuals = {0};
    strips->condenser = condenser;
    const LocalFit local_fit = adjustment_local_fit(adjustment);
    TRY(comm_agree(subdomain->comm, residuals_create(&residuals, subdomain, &local_fit, &viewer)));
    return observations_visit(&adjustment->data, WEIGH_FULLY, &(CellVisitor){residuals_add_cell, &residuals},
                              "placing knots");
}

static void place_samples(const Strips *strips, const Profile *profile, double share, Matrix places)
{
    for (Cursor strip = box_points(&strips->box); strip.valid; cursor_next(&strip)) {
        for (int a = 0; a < strips->space->count; a++) {
            const Axis *axis = &strips->space->axes[a];
            const double across = axis->low + ((double)strip.at[a] + share) / (double)strips->box.high[a] *
                                                  (axis->high - axis->low);
            for (int64_t i = profile->starts[strip.ordinal];
                 i < min64(profile->starts[strip.ordinal + 1], places.rows); i++)
                matrix_column(places, a)[i] =
                    a == strips->axis ? fmin(fmax(profile->sites[i].x, axis->low), axis->high) : across;
        }
    }
}

/* Adds the pilot's mean across each strip. Only rank 0 searches, so only its sites get it. */
static Status restore_values(const Strips *strips, const Profile *profile)
{
    const Model *model = &strips->pilot->model;
    const int axes = strips->space->count;
    const int samples = has_strips(&model->header.frame) ? SAMPLES_ACROSS : 1;
    const int64_t count = model->comm.rank == 0 ? profile->starts[profile->lines] : 0;
    SCOPED(matrix_free) Matrix places = {0};
    TRY(comm_agree(&model->comm, matrix_create(&places, count, axes + 1)));
    const double *columns[MAX_AXES] = {0};
    double *values = matrix_column(places, axes);
    for (int a = 0; a < axes; a++)
        columns[a] = matrix_column(places, a);
    for (int k = 0; k < samples; k++) {
        place_samples(strips, profile, (k + 0.5) / samples, places);
        TRY(model_evaluate(model, (const int[MAX_AXES]){0}, count, columns, values, NULL));
        for (int64_t i = 0; i < count; i++)
            profile->sites[i].value += (values[i] - strips->pilot->fit.store.offset) / samples;
    }
    return DRAPE_OK;
}

Status pilot_condense(Pilot *pilot, int axis, int64_t cells, Profile profiles[GRAIN_COUNT])
{
    const bool has_solved = pilot->request.purpose == PURPOSE_PILOT;
    const Adjustment *adjustment = &pilot->fit.estimator.adjustment;
    Strips strips = strips_of(pilot, axis);
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++)
        profiles[grain].lines = (int)box_volume(&strips.box);
    TRY(profiles_condense(profiles, &pilot->model.comm, cells, has_solved ? feed_residuals : feed_values,
                          &strips));
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++) {
        if (has_solved)
            TRY(restore_values(&strips, &profiles[grain]));
        profile_round(&profiles[grain],
                      has_solved ? sqrt(adjustment->misfit.weighted_squares / (double)adjustment->points)
                                 : 0);
    }
    return DRAPE_OK;
}

void pilot_free(Pilot *pilot)
{
    fit_free(&pilot->fit);
    model_free(&pilot->model);
}
