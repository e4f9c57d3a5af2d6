#include "output/report/report.h"

#include "geo/reference_label.h"
#include "output/file/json.h"
#include "output/report/knot_report.h"
#include "output/report/term_report.h"

static void add_counts(json_t *report, const FitStatistics *statistics)
{
    const RowCounts *row_counts = &statistics->row_counts;
    json_object_set_new(report, "rows", json_integer(row_counts->rows));
    json_object_set_new(report, "points", json_integer(row_counts->points));
    json_object_set_new(report, "skipped",
                        json_pack("{sIsIsI}", "missing", (json_int_t)row_counts->missing, "outside",
                                  (json_int_t)row_counts->outside, "filtered",
                                  (json_int_t)row_counts->filtered));
    json_object_set_new(report, "outliers", json_integer(statistics->outliers));
    json_object_set_new(report, "pseudo_points", json_integer(statistics->pseudo_points));
}

void report_add_knots(json_t *report, const ModelHeader *header)
{
    json_t *names = json_array();
    json_t *cells = json_array();
    json_t *degrees = json_array();
    json_t *region = json_array();
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        const Axis *axis = &header->space.axes[a];
        json_array_append_new(names, json_string(frame_axis_name(&header->frame, a)));
        json_array_append_new(cells, json_integer(axis_cells(axis)));
        json_array_append_new(degrees, json_integer(axis->degree));
        json_array_append_new(region, json_figure(axis->low));
        json_array_append_new(region, json_figure(axis->high));
    }
    json_object_set_new(report, "coefficients", json_integer((json_int_t)model_header_size(header)));
    json_object_set_new(report, "axes", names);
    json_object_set_new(report, "cells", cells);
    json_object_set_new(report, "degree", degrees);
    json_object_set_new(report, "region", region);
}

static void add_statistics(json_t *report, const Space *space, const FitStatistics *statistics)
{
    json_object_set_new(report, "edf", json_figure(statistics->edf));
    json_object_set_new(report, "redundancy", json_figure(statistics->redundancy));
    json_object_set_new(report, "wssr", json_figure(statistics->wssr));
    json_object_set_new(report, "rms", json_figure(statistics->rms));
    json_object_set_new(report, "sigma0", json_figure(statistics->sigma0));
    json_object_set_new(report, "observation_sigma", json_figure(statistics->observation_sigma));
    json_object_set_new(report, "kappa", json_figure(statistics->penalty.kappa));
    json_object_set_new(report, "prior", json_figure(statistics->prior));
    json_t *smooth = json_object();
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        if (penalty_applies(kind, space_spatial_axes(space), space->timed))
            json_object_set_new(smooth, PENALTY_NAMES[kind], json_figure(statistics->penalty.weights[kind]));
    json_object_set_new(report, "smooth", smooth);
    json_object_set_new(report, "bias",
                        statistics->bias_prior > 0 ? json_figure(statistics->bias_prior) : json_null());
    json_object_set_new(report, "shift",
                        statistics->shift_prior > 0 ? json_figure(statistics->shift_prior) : json_null());
    json_object_set_new(report, "variance",
                        json_string(statistics->variance_is_known ? "known" : "estimated"));
    json_object_set_new(report, "variance_factor",
                        json_figure(isnan(statistics->sigma0) && !statistics->variance_is_known
                                        ? (double)NAN
                                        : statistics->variance_factor));
}

static json_t *describe_test(const OverallTest *test)
{
    if (isnan(test->statistic))
        return json_null();
    return json_pack("{sososbso}", "statistic", json_figure(test->statistic), "critical",
                     json_figure(test->critical), "accepted", overall_test_accepts(test), "alpha",
                     json_figure(test->alpha));
}

static json_t *describe_errors(const FitStatistics *statistics)
{
    const bool is_sampled = statistics->samples > 0;
    return json_pack("{sssoso}", "method", error_method_name(statistics->errors), "samples",
                     is_sampled ? json_integer(statistics->samples) : json_null(), "accuracy",
                     is_sampled && statistics->accuracy > 0 ? json_figure(statistics->accuracy)
                                                            : json_null());
}

/* `edf_sigma` bounds the standard error of Hutchinson's estimate of the edf from the probes. */
static json_t *describe_search(const SmoothingSearch *search)
{
    static const char *const limits[] = {
        [LIMIT_FLOOR] = "floor", [LIMIT_CEILING] = "ceiling", [LIMIT_ROBUSTNESS] = "robustness"};
    if (search->trials == 0)
        return json_null();
    const Rule rule = search->choices.rule == RULE_GIVEN ? RULE_REML : search->choices.rule;
    const double edf_sigma = search->probes > 0 ? sqrt(2 * search->edf / (double)search->probes) : 0;
    return json_pack("{sssIsbss?sIso}", "rule", rule_name(rule), "trials", (json_int_t)search->trials,
                     "converged", search->has_converged, "limit", limits[search->limit], "probes",
                     (json_int_t)search->probes, "edf_sigma", json_figure(edf_sigma));
}

static json_t *describe_tls(const Tls *tls)
{
    if (!tls->settings.is_wanted)
        return json_null();
    return json_pack("{siso}", "iterations", tls->iterations, "move", json_figure(tls->move));
}

static json_t *describe_curve(const Fit *fit)
{
    static const char *const rules[] = {"uniform", "chord", "centripetal", "given"};
    const Curve *curve = fit->request->curve;
    if (curve == NULL)
        return json_null();
    json_t *feet = json_null();
    if (curve->settings.is_orthogonal)
        feet = json_pack("{siso}", "iterations", fit->orthogonal.iterations, "move",
                         json_figure(fit->orthogonal.move));
    return json_pack("{sisssososbso}", "components", curve->components, "parameter",
                     rules[curve->settings.rule], "origin", json_figure(curve->origin), "length",
                     json_figure(curve->length), "closed", curve->settings.is_closed, "orthogonal", feet);
}

static json_t *describe_groups(const Fit *fit)
{
    if (fit->store.groups.count == 0)
        return json_null();
    json_t *groups = json_array();
    for (int64_t g = 0; g < fit->store.groups.count; g++) {
        const GroupStatistics group = fit_group_statistics(fit, g);
        json_array_append_new(
            groups, json_pack("{sosIsososososo}", "name", json_name(group.name), "points",
                              (json_int_t)group.points, "bias", json_figure(group.bias), "bias_sigma",
                              json_figure(group.bias_sigma), "sigma0", json_figure(group.sigma0), "shift_x",
                              json_figure(group.shift[0]), "shift_y", json_figure(group.shift[1])));
    }
    return groups;
}

static void add_run(json_t *report, const Fit *fit, const RunFacts *run)
{
    const Adjustment *adjustment = &fit->estimator.adjustment;
    json_object_set_new(report, "solver",
                        json_pack("{sssIso}", "method", method_name(adjustment->resources.solver.method),
                                  "iterations", (json_int_t)adjustment->convergence.iterations, "residual",
                                  json_figure(adjustment->convergence.residual)));
    json_object_set_new(report, "rounds", json_integer(fit->estimator.rounds));
    json_object_set_new(report, "kernel", json_string(kernels_active()->name));
    json_object_set_new(report, "ranks", json_integer(fit->model->comm.size));
    json_object_set_new(report, "streamed", json_boolean(fit->store.state == STORE_ON_DISK));
    json_object_set_new(report, "resumed", json_boolean(fit->estimator.has_resumed));
    json_t *seconds = json_object();
    for (int i = 0; i < run->watch->count; i++)
        json_object_set_new(seconds, run->watch->phases[i], json_figure(run->watch->seconds[i]));
    json_object_set_new(seconds, "total", json_figure(run->watch->last_lap - run->watch->start));
    json_object_set_new(report, "seconds", seconds);
    json_object_set_new(report, "peak_memory_mb", json_figure(run->peak_memory / (1 << 20)));
}

Status report_json(const Fit *fit, const FitStatistics *statistics, const RunFacts *run, Text *json)
{
    const ModelHeader *header = &fit->model->header;
    json_t *report = json_object();
    add_counts(report, statistics);
    report_add_knots(report, header);
    add_statistics(report, &header->space, statistics);
    json_object_set_new(report, "terms", term_report_json(fit, statistics));
    json_object_set_new(report, "reference", json_name(reference_label_find(&header->frame.value)));
    json_object_set_new(report, "omt", describe_test(&statistics->omt));
    json_object_set_new(report, "errors", describe_errors(statistics));
    json_object_set_new(report, "search", describe_search(&fit->estimator.search));
    json_object_set_new(report, "placement", knot_report_json(&fit->knots));
    json_object_set_new(report, "curve", describe_curve(fit));
    json_object_set_new(report, "tls", describe_tls(&fit->tls));
    if (run)
        add_run(report, fit, run);
    json_object_set_new(report, "groups", describe_groups(fit));
    return json_finish(report, json);
}
