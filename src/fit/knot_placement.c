#include "fit/knot_placement.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "fit/pilot.h"
#include "points/quantiles.h"

#include <inttypes.h>

/* Where an automatic count stops, on one axis alone and on each of several. */
enum { MOST_AUTOMATIC_CELLS = 500, MOST_AUTOMATIC_SURFACE_CELLS = 100 };

static Status place_by_counts(Fit *fit, Pilot *pilot, int a)
{
    AxisPlan *axis = &fit->knots.axes[a];
    const int64_t cells = axis->cells > 0 ? axis->cells : pilot->fit.knots.axes[a].cells;
    TRY(comm_agree(&fit->model->comm, ALLOCATE(axis->breaks, cells + 1)));
    TRY(quantiles_find(&pilot->fit.store, a, cells, axis->breaks + 1));
    axis->breaks[axis->break_count++] = axis->low;
    for (int64_t k = 1; k < cells; k++)
        if (axis->breaks[k] > axis->breaks[axis->break_count - 1] && axis->breaks[k] < axis->high)
            axis->breaks[axis->break_count++] = axis->breaks[k];
    axis->breaks[axis->break_count++] = axis->high;
    if (axis->break_count <= axis->cells)
        log_warning("so many points share their %s that equal counts leave %" PRId64 " cells, not %" PRId64,
                    frame_axis_name(&fit->source->frame, a), axis->break_count - 1, cells);
    return DRAPE_OK;
}

/* A penalty would drown in the narrow cells between knots that have run together. */
static bool is_penalised(const Penalty *penalty)
{
    Penalty terms = *penalty;
    terms.kappa = 0;
    return !penalty_is_zero(&terms);
}

static KnotGoal goal_of(const Fit *fit, int a)
{
    const AxisPlan *axis = &fit->knots.axes[a];
    const bool is_surface = frame_named_axes(&fit->source->frame) > 1;
    const int64_t most_automatic = is_surface ? MOST_AUTOMATIC_SURFACE_CELLS : MOST_AUTOMATIC_CELLS;
    const bool may_jump =
        !(fit->tls.settings.is_wanted && tls_moves_axis(&fit->tls, a)) && fit->source->frame.components == 0;
    return (KnotGoal){.degree = axis->degree,
                      .periodic = axis->periodic,
                      .may_leave_gaps = is_surface,
                      .moves = axis->rule == KNOTS_OPTIMAL,
                      .most_repeats = is_penalised(&fit->settings.widest) ? axis->degree + may_jump : 1,
                      .cells = axis->cells,
                      .most_cells = axis->cells > 0 ? axis->cells : most_automatic,
                      .criterion = fit->request->knots.criterion,
                      .variance_is_known = fit->settings.variance_is_known,
                      .alpha = fit->settings.alpha};
}

static void warn_of_search(const Fit *fit, int a, const KnotGoal *goal)
{
    const AxisPlan *axis = &fit->knots.axes[a];
    const char *name = frame_axis_name(&fit->source->frame, a);
    const int64_t spans = axis->break_count - 1;
    int64_t repeats = 0;
    int64_t first_close = 0;
    for (int64_t k = spans - 2; k > 0; k--) {
        const double gap = axis->breaks[k + 1] - axis->breaks[k];
        repeats += gap == 0;
        first_close = gap < CLOSE_KNOTS * (axis->high - axis->low) / (double)spans ? k : first_close;
    }
    if (spans < goal->cells) {
        log_warning("the points determine only %" PRId64 " of the %" PRId64
                    " cells on %s, so there are no more",
                    spans, goal->cells, name);
    }
    if (goal->cells == 0 && 10 * spans > 9 * goal->most_cells) {
        log_warning("--cells auto came near its limit of %" PRId64
                    " on %s; the noise may be correlated or larger than stated, and even knots with --smooth "
                    "auto may serve better",
                    goal->most_cells, name);
    }
    if (first_close > 0 && repeats == 0)
        log_warning("knots ran together on %s, first at %.8g, where they make a corner or a step", name,
                    axis->breaks[first_close]);
    if (repeats > 0) {
        log_warning("knots ran together on %s, as at a corner or a step; they are repeated there, which "
                    "leaves %" PRId64 " cells",
                    name, spans - repeats);
    }
}

static void profiles_free(Profile (*profiles)[GRAIN_COUNT])
{
    for (Grain grain = 0; grain < GRAIN_COUNT; grain++)
        profile_free(&(*profiles)[grain]);
}

static Status search(Fit *fit, int a, const KnotGoal *goal, double mean, Profile profiles[GRAIN_COUNT])
{
    AxisPlan *axis = &fit->knots.axes[a];
    const Curve *curve = fit->request->curve;
    const Pins *pins = curve && curve->settings.pins_ends ? &curve->pins : NULL;
    double ends[2][MAX_COMPONENTS] = {{0}};
    for (int k = 0; k < profiles->lines && pins; k++) {
        ends[0][k] = pins->first[k] - mean;
        ends[1][k] = pins->last[k] - mean;
    }
    for (Grain grain = 0; grain < GRAIN_COUNT && pins; grain++)
        TRY(profile_pin(&profiles[grain], ends[0], ends[1]));
    return free_knots_search(profiles, goal, &axis->path, axis->breaks, &axis->break_count);
}

/* The ends of a clamped axis do not change what it can fit, and those of the data keep the
 * equations sound. */
static Profile extent_of(const Fit *fit, const PointSummary *summary, int a)
{
    const AxisPlan *axis = &fit->knots.axes[a];
    if (axis->periodic || summary->low[a] == summary->high[a])
        return (Profile){.low = axis->low, .high = axis->high};
    return (Profile){.low = summary->low[a], .high = summary->high[a]};
}

/* One rank searches, so that processors which round differently cannot disagree. */
static Status place_by_residuals(Fit *fit, Pilot *pilot, int a)
{
    const Comm *comm = &fit->model->comm;
    AxisPlan *axis = &fit->knots.axes[a];
    const KnotGoal goal = goal_of(fit, a);
    const Profile extent = extent_of(fit, &pilot->fit.store.summary, a);
    SCOPED(profiles_free) Profile profiles[GRAIN_COUNT] = {extent, extent};
    TRY(pilot_condense(pilot, a, goal.cells > 0 ? goal.cells : goal.most_cells / 2, profiles));
    TRY(comm_agree(comm, ALLOCATE(axis->breaks, goal.most_cells + 1)));
    TRY(comm_agree(comm, comm->rank == 0
                             ? search(fit, a, &goal, point_summary_mean(&pilot->fit.store.summary), profiles)
                             : DRAPE_OK));
    comm_share(comm, &axis->break_count, sizeof axis->break_count);
    comm_share(comm, axis->breaks, (size_t)axis->break_count * sizeof(double));
    axis->breaks[0] = axis->low;
    axis->breaks[axis->break_count - 1] = axis->high;
    comm_share(comm, &axis->path.count, sizeof axis->path.count);
    TRY(comm_agree(comm, RESERVE(axis->path.steps, axis->path.capacity, axis->path.count)));
    comm_share(comm, axis->path.steps, (size_t)axis->path.count * sizeof(KnotStep));
    warn_of_search(fit, a, &goal);
    return DRAPE_OK;
}

Status knot_placement_run(Fit *fit)
{
    KnotPlan *plan = &fit->knots;
    SCOPED(pilot_free) Pilot pilot = {0};
    if (!knot_plan_awaits_placement(plan))
        return DRAPE_OK;
    TRY(pilot_run(&pilot, fit));
    TRY(knot_plan_complete(plan, pilot.fit.store.summary.low, pilot.fit.store.summary.high));
    for (int a = 0; a < plan->frame->count; a++) {
        if (plan->axes[a].rule != KNOTS_UNIFORM)
            TRY(plan->axes[a].rule == KNOTS_QUANTILE ? place_by_counts(fit, &pilot, a)
                                                     : place_by_residuals(fit, &pilot, a));
    }
    stopwatch_lap(fit->watch, "knots");
    return DRAPE_OK;
}
