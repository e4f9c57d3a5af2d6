#include "estimate/knots/knot_plan.h"

#include "base/core/memory.h"
#include <string.h>

/* With a spacing, the high edge moves up to a whole cell, unless it is on one but for rounding. */
static Status count_cells(AxisPlan *axis, const char *name, bool is_parameter)
{
    const double extent = axis->high - axis->low;
    const double slack = interval_slack(&(Interval){axis->low, axis->high, 0}) + 1e-13 * extent;
    const double cells = fmax(ceil((extent - slack) / axis->spacing), 1);
    if (!(cells <= MAX_SPANS))
        return REFUSE("gives %.3g cells on %s, and an axis can have %d; use a wider spacing", cells, name,
                      MAX_SPANS);
    axis->cells = (int64_t)cells;
    if (cells * axis->spacing <= extent + slack)
        return DRAPE_OK;
    if (axis->periodic)
        return REFUSE("does not divide the period of %s, %.15g; give one that does, or --cells", name,
                      extent);
    if (is_parameter)
        return REFUSE(
            "does not divide 1, where the parameter of a curve ends; give one that does, or --cells");
    axis->high = axis->low + cells * axis->spacing;
    return DRAPE_OK;
}

static Status settle_axis(KnotPlan *plan, int a)
{
    AxisPlan *axis = &plan->axes[a];
    if (!isfinite(axis->high - axis->low))
        return REFUSE("the extent of %s is out of range; give a --region that leaves out stray points",
                      frame_axis_name(plan->frame, a));
    if (axis->spacing == 0 || axis->breaks)
        return DRAPE_OK;
    const bool is_parameter = plan->frame->components > 0;
    return knot_plan_blame(plan, count_cells(axis, frame_axis_name(plan->frame, a), is_parameter));
}

static Status copy_breaks(AxisPlan *axis, const AxisPlan *asked)
{
    if (asked->breaks == NULL)
        return DRAPE_OK;
    TRY(ALLOCATE(axis->breaks, asked->break_count));
    memcpy(axis->breaks, asked->breaks, (size_t)asked->break_count * sizeof *axis->breaks);
    return DRAPE_OK;
}

Status knot_plan_create(KnotPlan *plan, const KnotSettings *settings, const Frame *frame)
{
    *plan = (KnotPlan){.settings = settings, .frame = frame};
    for (int a = 0; a < MAX_AXES; a++) {
        plan->axes[a] = settings->axes[a];
        plan->axes[a].breaks = NULL;
        TRY(copy_breaks(&plan->axes[a], &settings->axes[a]));
    }
    for (int a = 0; a < frame->count; a++)
        if (isfinite(plan->axes[a].low))
            TRY(settle_axis(plan, a));
    return DRAPE_OK;
}

void knot_settings_free(KnotSettings *settings)
{
    for (int a = 0; a < MAX_AXES; a++)
        memory_release(&settings->axes[a].breaks);
}

bool axis_plans_have_rule(const AxisPlan axes[MAX_AXES], KnotRule least)
{
    for (int a = 0; a < MAX_AXES; a++)
        if (axes[a].rule >= least)
            return true;
    return false;
}

bool knot_plan_awaits_placement(const KnotPlan *plan)
{
    return axis_plans_have_rule(plan->axes, KNOTS_QUANTILE);
}

bool knot_plan_follows_residuals(const KnotPlan *plan)
{
    return axis_plans_have_rule(plan->axes, KNOTS_RESIDUAL);
}

void knot_plan_make_even(KnotPlan *plan, bool is_generous)
{
    for (AxisPlan *axis = plan->axes; axis < plan->axes + plan->frame->count; axis++) {
        if (axis->rule >= KNOTS_RESIDUAL)
            axis->cells = is_generous ? 0 : 1;
        axis->rule = KNOTS_UNIFORM;
    }
}

bool knot_plan_is_listed(const KnotPlan *plan)
{
    for (int a = 0; a < frame_named_axes(plan->frame); a++)
        if (plan->axes[a].breaks == NULL || plan->axes[a].rule != KNOTS_UNIFORM)
            return false;
    return true;
}

bool knot_plan_is_complete(const KnotPlan *plan)
{
    for (int a = 0; a < plan->frame->count; a++)
        if (!isfinite(plan->axes[a].low) || axis_plan_is_open(&plan->axes[a]))
            return false;
    return true;
}

Status knot_plan_complete(KnotPlan *plan, const double *low, const double *high)
{
    for (int a = 0; a < plan->frame->count; a++) {
        if (isfinite(plan->axes[a].low))
            continue;
        if (low[a] == high[a]) {
            return REFUSE("all points have %s = %.15g, so that axis has no extent; leave it out of --coords, "
                          "or give --region",
                          frame_axis_name(plan->frame, a), low[a]);
        }
        plan->axes[a].low = low[a];
        plan->axes[a].high = high[a];
        TRY(settle_axis(plan, a));
    }
    return DRAPE_OK;
}

Interval knot_plan_interval(const KnotPlan *plan, int axis)
{
    const AxisPlan *planned = &plan->axes[axis];
    const double period = planned->periodic ? planned->high - planned->low : frame_turn(plan->frame, axis);
    return (Interval){planned->low, planned->high, isfinite(planned->low) ? period : 0};
}

Status knot_plan_build(const KnotPlan *plan, Space *space)
{
    *space = (Space){
        .count = plan->frame->count, .timed = plan->frame->timed, .is_curve = plan->frame->components > 0};
    for (int a = 0; a < space->count; a++) {
        const AxisPlan *axis = &plan->axes[a];
        if (axis->breaks)
            TRY(axis_create(&space->axes[a], axis->breaks, axis->break_count, axis->degree, axis->periodic));
        else
            TRY(knot_plan_blame(plan, axis_create_even(&space->axes[a], axis->low, axis->high, axis->cells,
                                                       axis->degree, axis->periodic)));
    }
    return space_complete(space);
}

Status knot_plan_blame(const KnotPlan *plan, Status status)
{
    return setting_blame(&plan->settings->cells_label, status);
}

void knot_plan_free(KnotPlan *plan)
{
    for (int a = 0; a < MAX_AXES; a++) {
        memory_release(&plan->axes[a].breaks);
        memory_release(&plan->axes[a].path.steps);
    }
}
