#include "output/report/knot_report.h"

enum { MOST_PRINTED_BREAKS = 60 };

static json_t *describe_step(const KnotStep *step)
{
    static const char *const actions[] = {
        [KNOT_START] = "start", [KNOT_INSERT] = "insert", [KNOT_REMOVE] = "remove", [KNOT_REFINE] = "refine"};
    json_t *test = json_null();
    if (!isnan(step->test))
        test = json_pack("{sososb}", "statistic", json_figure(step->test), "critical",
                         json_figure(step->critical), "significant", step->test > step->critical);
    return json_pack("{sssIsososososo}", "action", actions[step->action], "cells", (json_int_t)step->cells,
                     "knot", json_figure(step->knot), "wssr", json_figure(step->wssr), "sigma0",
                     json_figure(step->sigma0), "score", json_figure(step->score), "f_test", test);
}

static json_t *describe_axis(const KnotPlan *plan, int a)
{
    static const char *const rules[] = {
        [KNOTS_QUANTILE] = "quantile", [KNOTS_RESIDUAL] = "residual", [KNOTS_OPTIMAL] = "optimal"};
    static const char *const criteria[] = {
        [CRITERION_BIC] = "bic", [CRITERION_AIC] = "aic", [CRITERION_GCV] = "gcv", [CRITERION_OMT] = "omt"};
    const AxisPlan *axis = &plan->axes[a];
    json_t *knots = json_array();
    json_t *steps = json_array();
    for (int64_t i = 0; i < axis->break_count; i++)
        json_array_append_new(knots, json_figure(axis->breaks[i]));
    for (int64_t i = 0; i < axis->path.count; i++)
        json_array_append_new(steps, describe_step(&axis->path.steps[i]));
    return json_pack("{ssssss?soso}", "axis", frame_axis_name(plan->frame, a), "method", rules[axis->rule],
                     "criterion", axis->path.count > 0 ? criteria[plan->settings->criterion] : NULL, "knots",
                     knots, "steps", steps);
}

json_t *knot_report_json(const KnotPlan *plan)
{
    json_t *axes = NULL;
    for (int a = 0; a < MAX_AXES; a++) {
        if (plan->axes[a].rule == KNOTS_UNIFORM)
            continue;
        if (axes == NULL)
            axes = json_array();
        json_array_append_new(axes, describe_axis(plan, a));
    }
    return axes ? axes : json_null();
}

void knot_report_options(const KnotPlan *plan, Text *line)
{
    for (int a = 0; a < MAX_AXES; a++) {
        const AxisPlan *axis = &plan->axes[a];
        if (axis->rule == KNOTS_UNIFORM)
            continue;
        text_add(line, " --knots %s=", frame_axis_name(plan->frame, a));
        if (axis->break_count > MOST_PRINTED_BREAKS) {
            text_add(line, "(as in the model and the report)");
            continue;
        }
        for (int64_t i = 0; i < axis->break_count; i++) {
            text_add(line, "%s", i > 0 ? "," : "");
            text_add_number(line, axis->breaks[i]);
        }
    }
}
