#include "estimate/orthogonal.h"

#include "base/log.h"
#include "base/memory.h"
#include "estimate/cusps.h"
#include "spline/basis.h"

#include <string.h>

enum { MOST_ITERATIONS = 250 };

/* The move, in standard errors, at which the iteration ends. The curve can slide along itself at hardly any
 * cost, so a slow one is allowed ten times more after every so many iterations, up to a limit. */
static const double CLOSE_AT_FIRST = 1e-6;
static const double ITERATIONS_PER_DECADE = 20;
static const double CLOSE_AT_LAST = 0.1;

static const double FIRST_DAMPING = 0.1;
static const double LEAST_DAMPING = 1e-9;
static const double MOST_DAMPING = 1e6;

/* On normal noise in the plane and in space: the mean slope of the modified residuals, and the median of the
 * distance for one direction over that of a single residual. */
static const double MEAN_SLOPES[][2] = {
    [LOSS_SQUARES] = {1, 1}, [LOSS_HUBER] = {0.8214, 0.9043}, [LOSS_TUKEY] = {0.7578, 0.8302}};
static const double MEDIAN_RATIOS[2] = {1, 1.2343};

/* ---- One point ---- */

/* The first and the last point keep the ends, or the curve could grow past them. */
static Sight find_foot(const Trace *trace, const double *point, double start)
{
    const bool is_end = !trace->axis->periodic && (start <= 0 || start >= 1 - 1e-14);
    return is_end ? trace_sight(trace, point, start) : trace_nearest(trace, point, start);
}

/* For one of the directions across the curve. */
static double square_across(const Orthogonal *orthogonal, const Sight *sight)
{
    return sight->square / (orthogonal->reference.components - 1);
}

/* The modified residual over the true one. */
static double influence_of(const Orthogonal *orthogonal, const Sight *sight, double weight)
{
    if (orthogonal->loss == LOSS_SQUARES)
        return 1;
    const double square = weight * square_across(orthogonal, sight) / (orthogonal->scale * orthogonal->scale);
    return loss_weight(orthogonal->loss, square) /
           MEAN_SLOPES[orthogonal->loss][orthogonal->reference.components - 2];
}

static Status move_points(void *context, const PointShape *shape, const double *points, int64_t count,
                          double *moved, int64_t width)
{
    const Orthogonal *orthogonal = context;
    const Axis *axis = orthogonal->reference.axis;
    Sight sight = {0};
    for (int64_t i = 0; i < count; i++) {
        const double *point = points + i * shape->width;
        const int component = (int)point[COMPONENT_AXIS];
        double *record = moved + i * width;
        memcpy(record, point, (size_t)(shape->weight_slot + 1) * sizeof *point);
        if (axis == NULL)
            continue;
        /* The components of a point follow one another. */
        if (i == 0 || component == 0 || point[0] != point[-shape->width]) {
            const double *breaks = axis->breaks + (int64_t)point[0];
            sight = find_foot(&orthogonal->reference, point + shape->extra_slot,
                              breaks[0] + fmod(point[0], 1) * (breaks[1] - breaks[0]));
        }
        record[0] = axis_cell_coordinate(axis, sight.parameter);
        record[shape->axes] -=
            (1 - influence_of(orthogonal, &sight, point[shape->weight_slot])) * sight.offset[component];
    }
    return DRAPE_OK;
}

/* ---- Passes over the points ---- */

typedef struct Tour Tour;

/* A point, with its foot on the reference. */
typedef struct Footing {
    const double *point;
    double start; /* its first parameter */
    double weight;
    Sight sight;
} Footing;

/* Is shown each point once. */
typedef void Stop(Tour *tour, const Footing *footing);

struct Tour {
    const Orthogonal *orthogonal;
    Stop *stop;
    Band *band;
    Scatter *scatter;
    double gain;
};

static void view_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    Tour *tour = context;
    for (const double *record = points; record < points + count * shape->width; record += shape->width) {
        if (record[COMPONENT_AXIS] >= 1)
            continue;
        const double *point = record + shape->extra_slot;
        const Footing footing = {point, record[0], record[shape->weight_slot],
                                 find_foot(&tour->orthogonal->reference, point, record[0])};
        tour->stop(tour, &footing);
    }
}

/* Adds the point's share of -T. */
static void add_sliding(Tour *tour, const Footing *footing)
{
    const Trace *trace = &tour->orthogonal->reference;
    const Sight *sight = &footing->sight;
    const double weight = footing->weight;
    const double influence = influence_of(tour->orthogonal, sight, weight);
    const double freedom = sight->slides ? influence / sight->convexity : 0;
    const int components = trace->components;
    const int count = (trace->axis->degree + 1) * components;
    double values[MAX_ORDER];
    double slopes[MAX_ORDER];
    double pulls[MAX_ORDER * TRACE_DIMENSIONS];
    int64_t places[MAX_ORDER * TRACE_DIMENSIONS];
    basis_values(trace->axis, sight->span, sight->parameter, 0, values);
    basis_values(trace->axis, sight->span, sight->parameter, 1, slopes);
    for (int i = 0; i < count; i++) {
        pulls[i] = values[i / components] * sight->tangent[i % components] -
                   slopes[i / components] * sight->offset[i % components];
        places[i] = trace_band_place(trace, sight->span + i / components, i % components);
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            band_add(tour->band, places[i], places[j], -weight * freedom * pulls[i] * pulls[j]);
    for (int i = 0; i < count && influence != 1; i++) {
        for (int j = i % components; j < count; j += components)
            band_add(tour->band, places[i], places[j],
                     weight * (influence - 1) * values[i / components] * values[j / components]);
    }
}

/* Under a robust loss this is of a parabola above it, so the loss gains at least as much. */
static void add_gain(Tour *tour, const Footing *footing)
{
    const Sight next = find_foot(&tour->orthogonal->trial, footing->point, footing->start);
    const double influence = influence_of(tour->orthogonal, &footing->sight, footing->weight);
    tour->gain += footing->weight * influence * (footing->sight.square - next.square);
}

static void add_distance(Tour *tour, const Footing *footing)
{
    const double distance = sqrt(square_across(tour->orthogonal, &footing->sight));
    scatter_add_cell(tour->scatter, NULL,
                     &(CellPoints){.count = 1, .value = &distance, .weight = &footing->weight});
}

/* ---- Newton's step ---- */

typedef struct Newton {
    Band matrix;  /* A */
    Band sliding; /* -T */
    Band damped;
    double *gradient; /* in the band's order, like the step */
    double *step;
    double *whole; /* in array order */
    double *owned; /* two vectors of unknowns */
} Newton;

static void newton_free(Newton *newton)
{
    band_free(&newton->matrix);
    band_free(&newton->sliding);
    band_free(&newton->damped);
    free(newton->gradient);
    free(newton->step);
    free(newton->whole);
    free(newton->owned);
}

static Status newton_create(Newton *newton, const Trace *trace, const Equations *equations)
{
    const int64_t size = trace->axis->size * trace->components;
    const int reach = (equations->patch->reach[0] * (1 + trace->axis->periodic) + 1) * trace->components - 1;
    TRY(band_create(&newton->matrix, size, reach));
    TRY(band_create(&newton->sliding, size, reach));
    TRY(band_create(&newton->damped, size, reach));
    TRY(ALLOCATE(newton->gradient, size));
    TRY(ALLOCATE(newton->step, size));
    TRY(ALLOCATE(newton->whole, size));
    return ALLOCATE(newton->owned, 2 * equations->size);
}

static int64_t entries_of(const Band *band)
{
    return band->size * (band->reach + 1);
}

static void gather_matrix(const Trace *trace, const Equations *equations, const Band *band)
{
    const Patch *patch = equations->patch;
    for (Cursor c = box_points(&patch->window.owned); c.valid; cursor_next(&c)) {
        const int component = (int)c.at[COMPONENT_AXIS];
        for (int64_t d = 0;
             d <= patch->reach[0] && (trace->axis->periodic || c.at[0] + d < trace->axis->size); d++) {
            const double entry = stencil_plane(&equations->matrix,
                                               (int64_t[MAX_AXES]){d})[box_offset(&patch->window.box, c.at)];
            band_add(band, trace_band_place(trace, c.at[0] + d, component),
                     trace_band_place(trace, c.at[0], component), entry);
            if (d > 0)
                band_add(band, trace_band_place(trace, c.at[0], component),
                         trace_band_place(trace, c.at[0] + d, component), entry);
        }
    }
    team_sum_all(patch->team, band->entries, entries_of(band));
}

/* The rank's own coefficients of a curve, as the unknowns hold them. */
static void take_owned(const Trace *trace, const Adjustment *adjustment, double *owned)
{
    const Equations *equations = &adjustment->data.equations;
    equations_scatter(equations, trace->coefficients, 0, owned);
    for (int64_t i = 0; i < equations->owned; i++)
        owned[i] -= adjustment->data.cloud->offset;
}

static Status form_equations(const Orthogonal *orthogonal, Adjustment *adjustment, Newton *newton)
{
    const Equations *equations = &adjustment->data.equations;
    const Trace *trace = &orthogonal->reference;
    TRY(team_agree(equations->patch->team, newton_create(newton, trace, equations)));
    double *product = newton->owned + equations->size;
    take_owned(trace, adjustment, newton->owned);
    for (int64_t i = 0; i < equations->size; i++)
        newton->owned[i] = adjustment->unknowns[i] - newton->owned[i];
    TRY(equations_multiply(equations, newton->owned, product));
    equations_gather(equations, product, newton->whole);
    for (int64_t i = 0; i < newton->matrix.size; i++)
        newton->gradient[trace_band_place(trace, i % trace->axis->size, (int)(i / trace->axis->size))] =
            newton->whole[i];
    gather_matrix(trace, equations, &newton->matrix);
    TRY(cloud_preview(adjustment->data.cloud, view_points,
                      &(Tour){orthogonal, add_sliding, .band = &newton->sliding}));
    team_sum_all(equations->patch->team, newton->sliding.entries, entries_of(&newton->sliding));
    return DRAPE_OK;
}

/* Returns the step's size as d' (matrix) d, or NaN if this damping leaves the matrix indefinite. */
static double solve_damped(const Newton *newton, double damping)
{
    double size = 0;
    for (int64_t i = 0; i < entries_of(&newton->damped); i++)
        newton->damped.entries[i] = (1 + damping) * newton->matrix.entries[i] + newton->sliding.entries[i];
    if (!band_factor(&newton->damped, 0))
        return NAN;
    memcpy(newton->step, newton->gradient, (size_t)newton->damped.size * sizeof(double));
    band_solve(&newton->damped, newton->step);
    for (int64_t i = 0; i < newton->damped.size; i++)
        size += newton->step[i] * newton->gradient[i];
    return size;
}

/* As (trial - reference)' P (trial + reference), in which nothing cancels. */
static Status find_penalty_gain(const Orthogonal *orthogonal, const Adjustment *adjustment,
                                const Newton *newton, double *gain)
{
    const Equations *equations = &adjustment->data.equations;
    const LocalVector *local = &equations->product.x;
    double *change = newton->owned;
    double *sum = newton->owned + equations->size;
    take_owned(&orthogonal->reference, adjustment, sum);
    take_owned(&orthogonal->trial, adjustment, change);
    for (int64_t i = 0; i < equations->size; i++) {
        change[i] -= sum[i];
        sum[i] += sum[i] + change[i];
    }
    TRY(window_fill(&equations->patch->window, sum, local->values));
    memset(sum, 0, (size_t)equations->size * sizeof *sum);
    TRY(team_agree(equations->patch->team,
                   penalty_subtract_product(&adjustment->penalty, equations->patch, local->values, sum)));
    *gain = equations_dot(equations, change, sum);
    return DRAPE_OK;
}

static Status try_step(const Orthogonal *orthogonal, Adjustment *adjustment, const Newton *newton,
                       double *gain)
{
    const Team *team = adjustment_patch(adjustment)->team;
    const Trace *trial = &orthogonal->trial;
    const int64_t size = trial->axis->size;
    Tour tour = {.orthogonal = orthogonal, .stop = add_gain};
    for (int64_t i = 0; i < newton->matrix.size; i++)
        trial->coefficients[i] = orthogonal->reference.coefficients[i] +
                                 newton->step[trace_band_place(trial, i % size, (int)(i / size))];
    trace_update(trial);
    TRY(cloud_preview(adjustment->data.cloud, view_points, &tour));
    TRY(find_penalty_gain(orthogonal, adjustment, newton, gain));
    *gain += team_sum(team, tour.gain);
    return DRAPE_OK;
}

static double close_move(const Orthogonal *orthogonal)
{
    const bool leads = orthogonal->loss != orthogonal->goal;
    return leads ? 3 * CLOSE_AT_LAST
                 : fmin(CLOSE_AT_FIRST * pow(10, orthogonal->iterations / ITERATIONS_PER_DECADE),
                        CLOSE_AT_LAST);
}

/* Raises the damping until a step gains. There is none if it would be too small to matter. */
static Status step(Orthogonal *orthogonal, Adjustment *adjustment, const Yardstick *yardstick,
                   bool *has_moved)
{
    const Team *team = adjustment_patch(adjustment)->team;
    SCOPED(newton_free) Newton newton = {0};
    TRY(form_equations(orthogonal, adjustment, &newton));
    cusps_linearise(&orthogonal->reference, &orthogonal->first, yardstick->variance, &newton.sliding,
                    newton.gradient);
    const double charge = cusps_charge(&orthogonal->reference, &orthogonal->first);
    for (; orthogonal->damping < MOST_DAMPING; orthogonal->damping *= 4) {
        const double own_size = solve_damped(&newton, orthogonal->damping);
        double gain = 0;
        if (team_any(team, isnan(own_size)))
            continue;
        const double size = team_max(team, own_size);
        orthogonal->move =
            size <= yardstick->rounding ? 0 : sqrt(size / (yardstick->edf * yardstick->variance));
        if (orthogonal->move <= close_move(orthogonal))
            break;
        TRY(try_step(orthogonal, adjustment, &newton, &gain));
        gain = team_min(team, gain + yardstick->variance *
                                         (charge - cusps_charge(&orthogonal->trial, &orthogonal->first)));
        if (gain > 0.1 * size) {
            const Trace last = orthogonal->reference;
            orthogonal->reference = orthogonal->trial;
            orthogonal->trial = last;
            orthogonal->damping = fmax(orthogonal->damping / (gain > 0.5 * size ? 4 : 1), LEAST_DAMPING);
            *has_moved = true;
            return DRAPE_OK;
        }
    }
    orthogonal->damping = fmin(orthogonal->damping, FIRST_DAMPING);
    return DRAPE_OK;
}

/* ---- The iteration ---- */

static void take_solution(const Adjustment *adjustment, const Trace *trace)
{
    equations_gather(&adjustment->data.equations, adjustment->unknowns, trace->coefficients);
    for (int64_t i = 0; i < trace->axis->size * trace->components; i++)
        trace->coefficients[i] += adjustment->data.cloud->offset;
    trace_update(trace);
}

static Status start(Orthogonal *orthogonal, Adjustment *adjustment)
{
    const Patch *patch = adjustment_patch(adjustment);
    const Axis *axis = &patch->space->axes[0];
    const int components = (int)patch->space->axes[COMPONENT_AXIS].size;
    if (axis_highest_multiplicity(axis) > axis->degree)
        return REFUSE("--orthogonal cannot slide points along a curve that has jumps; raise --degree");
    TRY(team_agree(patch->team, trace_create(&orthogonal->reference, axis, components)));
    TRY(team_agree(patch->team, trace_create(&orthogonal->trial, axis, components)));
    TRY(team_agree(patch->team, trace_create(&orthogonal->first, axis, components)));
    take_solution(adjustment, &orthogonal->first);
    take_solution(adjustment, &orthogonal->reference);
    adjustment->points -= adjustment->points / components; /* each parameter takes up one observation */
    return DRAPE_OK;
}

/* Follows the scale of the distances, and goes on to the next loss once the fit has settled. */
static Status follow_loss(Orthogonal *orthogonal, Adjustment *adjustment, const Yardstick *yardstick,
                          bool *has_moved)
{
    const Team *team = adjustment_patch(adjustment)->team;
    const double points = (double)adjustment->points;
    SCOPED_MEMORY Scatter *scatter = NULL;
    TRY(team_agree(team, ALLOCATE(scatter, 1)));
    scatter->unit = fmax(yardstick->variance, 1e-200);
    TRY(cloud_preview(adjustment->data.cloud, view_points,
                      &(Tour){orthogonal, add_distance, .scatter = scatter}));
    const double median =
        scatter_finish(scatter, team).median / MEDIAN_RATIOS[orthogonal->reference.components - 2];
    const double scale =
        fmax(median / sqrt(fmax(1 - yardstick->edf / points, 0.05)), sqrt(yardstick->rounding / points));
    const bool has_drifted = fabs(log(scale / orthogonal->scale)) > fmax(close_move(orthogonal), 0.01);
    if (scale == 0 || !(has_drifted || (orthogonal->loss != orthogonal->goal && !*has_moved)))
        return DRAPE_OK;
    orthogonal->loss = orthogonal->loss == LOSS_SQUARES ? LOSS_HUBER
                       : has_drifted                    ? orthogonal->loss
                                                        : orthogonal->goal;
    orthogonal->scale = scale;
    *has_moved = true;
    return DRAPE_OK;
}

static Status renew(void *context, Adjustment *adjustment, const Yardstick *yardstick, bool *changed)
{
    Orthogonal *orthogonal = context;
    bool has_moved = orthogonal->reference.axis == NULL;
    TRY(has_moved ? start(orthogonal, adjustment) : step(orthogonal, adjustment, yardstick, &has_moved));
    log_detail("foot points: iteration %d moves the curve by %.3g of its errors, with damping %.2g",
               orthogonal->iterations, orthogonal->move, orthogonal->damping);
    if (orthogonal->goal != LOSS_SQUARES)
        TRY(follow_loss(orthogonal, adjustment, yardstick, &has_moved));
    if (!has_moved)
        return DRAPE_OK;
    if (++orthogonal->iterations == MOST_ITERATIONS) {
        return FAIL(
            "--orthogonal did not converge: after %d iterations the curve still moves by %.2g of its "
            "errors; the points leave it too free, so use fewer cells, some --smooth, or another --parameter",
            MOST_ITERATIONS, orthogonal->move);
    }
    *changed = true;
    cloud_move_again(adjustment->data.cloud);
    return DRAPE_OK;
}

Status orthogonal_create(Orthogonal *orthogonal, const Options *options, Linearisation *linearisation)
{
    int loss = -1;
    if (!option_switch(options, OPTION_ORTHOGONAL))
        return DRAPE_OK;
    TRY(option_choice(options, OPTION_ROBUST, &loss));
    *orthogonal = (Orthogonal){.goal = (Loss)(LOSS_HUBER + loss), .damping = FIRST_DAMPING, .move = INFINITY};
    *linearisation = (Linearisation){{move_points, orthogonal}, renew};
    return DRAPE_OK;
}

Status orthogonal_conclude(const Orthogonal *orthogonal, Adjustment *adjustment)
{
    if (orthogonal->reference.axis == NULL)
        return DRAPE_OK;
    take_solution(adjustment, &orthogonal->reference);
    cloud_move_again(adjustment->data.cloud);
    return adjustment_measure(adjustment);
}

void orthogonal_free(Orthogonal *orthogonal)
{
    trace_free(&orthogonal->reference);
    trace_free(&orthogonal->trial);
    trace_free(&orthogonal->first);
}
