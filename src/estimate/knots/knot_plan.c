#include "estimate/knots/knot_plan.h"

#include "base/core/memory.h"

static Status parse_degrees(KnotPlan *plan)
{
    SCOPED(words_free) Words words = {0};
    TRY(option_per_axis(plan->options, OPTION_DEGREE, frame_named_axes(plan->frame), &words));
    for (int a = 0; a < plan->frame->count; a++) {
        int64_t degree = 3;
        if (a < words.count)
            TRY(option_blame(plan->options, OPTION_DEGREE,
                             parse_integer(words.items[a], 0, MAX_DEGREE, &degree)));
        plan->axes[a].degree = (int)degree;
    }
    return DRAPE_OK;
}

static Status parse_periodic(KnotPlan *plan, const char *list)
{
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, list, ','));
    for (int i = 0; i < names.count; i++) {
        int a = 0;
        TRY(frame_find_axis(plan->frame, names.items[i], &a));
        plan->axes[a].periodic = true;
    }
    return DRAPE_OK;
}

/* The ends of the breakpoints are the region, so any region that is given must agree with them. */
static Status parse_breaks(KnotPlan *plan, const char *text)
{
    int a = 0;
    int64_t count = 0;
    SCOPED_MEMORY double *breaks = NULL;
    TRY(frame_parse_positions(plan->frame, text, &a, &breaks, &count));
    AxisPlan *axis = &plan->axes[a];
    if (axis->breaks)
        return REFUSE("names %s twice; give all its breakpoints in one list",
                      frame_axis_name(plan->frame, a));
    SCOPED(axis_free) Axis trial = {0};
    TRY(axis_create(&trial, breaks, count, axis->degree, axis->periodic));
    const double slack = interval_slack(&(Interval){trial.low, trial.high, 0});
    if (plan->frame->components > 0 && (trial.low != 0 || trial.high != 1))
        return REFUSE("the parameter of a curve runs from 0 to 1; start and end the list with those");
    if (isfinite(axis->low) && (fabs(axis->low - trial.low) > slack || fabs(axis->high - trial.high) > slack))
        return REFUSE("its ends differ from --region, which has %s from %.15g to %.15g; make them equal",
                      frame_axis_name(plan->frame, a), axis->low, axis->high);
    axis->low = trial.low;
    axis->high = trial.high;
    axis->break_count = count;
    axis->breaks = breaks;
    breaks = NULL;
    return DRAPE_OK;
}

static Status parse_rule(const char *word, KnotRule *rule)
{
    static const char *const names[] = {"uniform", "quantile", "residual", "optimal"};
    for (*rule = KNOTS_UNIFORM; *rule <= KNOTS_OPTIMAL; ++*rule)
        if (string_is_one_of(word, names[*rule]))
            return DRAPE_OK;
    return REFUSE("'%s' is not supported; choose from uniform|quantile|residual|optimal", word);
}

/* An axis that has its breakpoints keeps them. */
static Status parse_placement(KnotPlan *plan)
{
    SCOPED(words_free) Words words = {0};
    bool is_asked = false;
    TRY(option_per_axis(plan->options, OPTION_PLACEMENT, frame_named_axes(plan->frame), &words));
    for (int a = 0; a < words.count; a++) {
        KnotRule rule = KNOTS_UNIFORM;
        TRY(option_blame(plan->options, OPTION_PLACEMENT, parse_rule(words.items[a], &rule)));
        plan->axes[a].rule = plan->axes[a].breaks ? KNOTS_UNIFORM : rule;
        is_asked = is_asked || rule != KNOTS_UNIFORM;
    }
    if (is_asked && !knot_plan_awaits_placement(plan))
        return option_blame(plan->options, OPTION_PLACEMENT,
                            REFUSE("has nothing to place beside --knots; give one of the two"));
    if (is_asked && option_given(plan->options, OPTION_SPACING)) {
        return option_blame(
            plan->options, OPTION_PLACEMENT,
            REFUSE("makes uneven cells, which have no --spacing; give their number with --cells"));
    }
    return DRAPE_OK;
}

static Status check_placement(KnotPlan *plan)
{
    const Options *options = plan->options;
    int criterion = CRITERION_BIC;
    for (int a = 0; a < plan->frame->count; a++) {
        const AxisPlan *axis = &plan->axes[a];
        if (axis->rule >= KNOTS_RESIDUAL && axis->cells > MOST_FREE_CELLS) {
            return option_blame(
                options, OPTION_CELLS,
                REFUSE("knots are inserted one by one up to %d cells; give fewer, or --placement quantile",
                       MOST_FREE_CELLS));
        }
        if (axis->rule == KNOTS_OPTIMAL && axis->degree == 0) {
            return option_blame(options, OPTION_PLACEMENT,
                                REFUSE("cannot move the steps of degree 0 on %s; give residual for that axis",
                                       frame_axis_name(plan->frame, a)));
        }
    }
    TRY(option_choice(options, OPTION_CRITERION, &criterion));
    plan->criterion = (Criterion)criterion;
    if (option_given(options, OPTION_CRITERION) && options->command != COMMAND_SELECT &&
        !knot_plan_follows_residuals(plan)) {
        return option_blame(
            options, OPTION_CRITERION,
            REFUSE("belongs to --cells auto; give that, with --placement optimal or residual"));
    }
    return DRAPE_OK;
}

static Status parse_even_knots(KnotPlan *plan)
{
    const Options *options = plan->options;
    SCOPED(words_free) Words cells = {0};
    SCOPED(words_free) Words spacings = {0};
    TRY(option_exclude(options, OPTION_CELLS, OPTION_SPACING));
    TRY(option_per_axis(options, OPTION_CELLS, frame_named_axes(plan->frame), &cells));
    TRY(option_per_axis(options, OPTION_SPACING, frame_named_axes(plan->frame), &spacings));
    for (int a = 0; a < frame_named_axes(plan->frame); a++) {
        AxisPlan *axis = &plan->axes[a];
        if (cells.count > 0 && string_is_one_of(cells.items[a], "auto")) {
            if (axis->rule < KNOTS_RESIDUAL && axis->breaks == NULL) {
                return option_blame(options, OPTION_CELLS,
                                    REFUSE("auto counts the knots as they are inserted; add --placement "
                                           "optimal or residual, or leave --cells out"));
            }
        } else if (cells.count > 0) {
            TRY(option_blame(options, OPTION_CELLS,
                             parse_integer(cells.items[a], 1, MAX_SPANS, &axis->cells)));
        } else if (spacings.count > 0) {
            TRY(option_blame(options, OPTION_SPACING,
                             frame_parse_length(plan->frame, a, spacings.items[a], &axis->spacing)));
        }
    }
    return DRAPE_OK;
}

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
    return option_blame(plan->options, OPTION_SPACING,
                        count_cells(axis, frame_axis_name(plan->frame, a), plan->frame->components > 0));
}

static void plan_curve(KnotPlan *plan)
{
    const int components = plan->frame->components;
    plan->axes[0] = (AxisPlan){
        .high = 1, .degree = plan->axes[0].degree, .periodic = option_switch(plan->options, OPTION_CLOSED)};
    plan->axes[COMPONENT_AXIS] = (AxisPlan){.high = components, .cells = components};
}

Status knot_plan_create(KnotPlan *plan, const Options *options, const Frame *frame)
{
    *plan = (KnotPlan){.options = options, .frame = frame};
    double low[MAX_AXES] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    double high[MAX_AXES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    TRY(option_blame(options, OPTION_REGION,
                     frame_parse_region(frame, option_text(options, OPTION_REGION), low, high)));
    for (int a = 0; a < MAX_AXES; a++)
        plan->axes[a] = (AxisPlan){.low = low[a], .high = high[a]};
    TRY(parse_degrees(plan));
    if (frame->components > 0)
        plan_curve(plan);
    const Words *periodic = &options->values[OPTION_PERIODIC];
    for (int i = 0; i < periodic->count; i++)
        TRY(option_blame(options, OPTION_PERIODIC, parse_periodic(plan, periodic->items[i])));
    const Words *lists = &options->values[OPTION_KNOTS];
    for (int i = 0; i < lists->count; i++)
        TRY(option_blame(options, OPTION_KNOTS, parse_breaks(plan, lists->items[i])));
    TRY(parse_placement(plan));
    TRY(parse_even_knots(plan));
    TRY(check_placement(plan));
    for (int a = 0; a < frame->count; a++)
        if (isfinite(plan->axes[a].low))
            TRY(settle_axis(plan, a));
    return DRAPE_OK;
}

static bool has_rule_from(const KnotPlan *plan, KnotRule least)
{
    for (int a = 0; a < plan->frame->count; a++)
        if (plan->axes[a].rule >= least)
            return true;
    return false;
}

bool knot_plan_awaits_placement(const KnotPlan *plan)
{
    return has_rule_from(plan, KNOTS_QUANTILE);
}

bool knot_plan_follows_residuals(const KnotPlan *plan)
{
    return has_rule_from(plan, KNOTS_RESIDUAL);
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
    if (option_given(plan->options, OPTION_SPACING))
        return option_blame(plan->options, OPTION_SPACING, status);
    if (option_given(plan->options, OPTION_CELLS))
        return option_blame(plan->options, OPTION_CELLS, status);
    if (option_given(plan->options, OPTION_KNOTS))
        return option_blame(plan->options, OPTION_KNOTS, status);
    return error_locate(status, "with the default --cells");
}

void knot_plan_free(KnotPlan *plan)
{
    for (int a = 0; a < MAX_AXES; a++) {
        memory_release(&plan->axes[a].breaks);
        memory_release(&plan->axes[a].path.steps);
    }
}
