#include "estimate/nonlinear/orthogonal.h"

#include "base/core/log.h"
#include "estimate/nonlinear/foot_points.h"
#include "estimate/nonlinear/orthogonal_step.h"

enum { MOST_ITERATIONS = 250 };

/* The move, in standard errors, at which the iteration ends. The curve can slide along itself at hardly any
 * cost, so a slow one is allowed ten times more after every so many iterations, up to a limit. */
static const double CLOSE_AT_FIRST = 1e-6;
static const double ITERATIONS_PER_DECADE = 20;
static const double CLOSE_AT_LAST = 0.1;

static double close_move(const Orthogonal *orthogonal)
{
    const bool leads = orthogonal->loss != orthogonal->goal;
    return leads ? 3 * CLOSE_AT_LAST
                 : fmin(CLOSE_AT_FIRST * pow(10, orthogonal->iterations / ITERATIONS_PER_DECADE),
                        CLOSE_AT_LAST);
}

static void take_solution(const Adjustment *adjustment, const ParametricCurve *curve)
{
    equations_gather(&adjustment->data.equations, adjustment->unknowns, curve->coefficients);
    for (int64_t i = 0; i < curve->axis->size * curve->components; i++)
        curve->coefficients[i] += adjustment->data.store->offset;
    parametric_curve_update(curve);
}

static Status start(Orthogonal *orthogonal, Adjustment *adjustment)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const Axis *axis = &subdomain->space->axes[0];
    const int components = (int)subdomain->space->axes[COMPONENT_AXIS].size;
    if (axis_highest_multiplicity(axis) > axis->degree)
        return REFUSE("--orthogonal cannot slide points along a curve that has jumps; raise --degree");
    TRY(comm_agree(subdomain->comm, parametric_curve_create(&orthogonal->reference, axis, components)));
    TRY(comm_agree(subdomain->comm, parametric_curve_create(&orthogonal->trial, axis, components)));
    TRY(comm_agree(subdomain->comm, parametric_curve_create(&orthogonal->first, axis, components)));
    take_solution(adjustment, &orthogonal->first);
    take_solution(adjustment, &orthogonal->reference);
    adjustment->points -= adjustment->points / components; /* each parameter takes up one observation */
    return DRAPE_OK;
}

/* Follows the scale of the distances, and goes on to the next loss once the fit has settled. */
static Status irls_update(Orthogonal *orthogonal, Adjustment *adjustment, const ConvergenceScales *scales,
                          bool *has_moved)
{
    const double points = (double)adjustment->points;
    double apparent = 0;
    TRY(foot_points_find_scale(orthogonal, adjustment->data.store, scales->variance, &apparent));
    const double scale =
        fmax(apparent / sqrt(fmax(1 - scales->edf / points, 0.05)), sqrt(scales->rounding / points));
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

static Status renew(void *context, Adjustment *adjustment, const ConvergenceScales *scales, bool *changed)
{
    Orthogonal *orthogonal = context;
    bool has_moved = orthogonal->reference.axis == NULL;
    TRY(has_moved ? start(orthogonal, adjustment)
                  : orthogonal_step(orthogonal, adjustment, scales, close_move(orthogonal), &has_moved));
    log_detail("foot points: iteration %d moves the curve by %.3g of its errors, with damping %.2g",
               orthogonal->iterations, orthogonal->move, orthogonal->damping);
    if (orthogonal->goal != LOSS_SQUARES)
        TRY(irls_update(orthogonal, adjustment, scales, &has_moved));
    if (!has_moved)
        return DRAPE_OK;
    orthogonal->iterations++;
    if (orthogonal->iterations == MOST_ITERATIONS) {
        return FAIL(
            "--orthogonal did not converge: after %d iterations the curve still moves by %.2g of its "
            "errors; the points leave it too free, so use fewer cells, some --smooth, or another --parameter",
            MOST_ITERATIONS, orthogonal->move);
    }
    *changed = true;
    point_store_move_again(adjustment->data.store);
    return DRAPE_OK;
}

void orthogonal_create(Orthogonal *orthogonal, Loss loss, Linearisation *linearisation)
{
    *orthogonal = (Orthogonal){.goal = loss, .damping = FIRST_DAMPING, .move = INFINITY};
    *linearisation = (Linearisation){{foot_points_move_points, orthogonal}, renew};
}

Status orthogonal_conclude(const Orthogonal *orthogonal, Adjustment *adjustment)
{
    if (orthogonal->reference.axis == NULL)
        return DRAPE_OK;
    take_solution(adjustment, &orthogonal->reference);
    point_store_move_again(adjustment->data.store);
    return adjustment_measure(adjustment);
}

void orthogonal_free(Orthogonal *orthogonal)
{
    parametric_curve_free(&orthogonal->reference);
    parametric_curve_free(&orthogonal->trial);
    parametric_curve_free(&orthogonal->first);
}
