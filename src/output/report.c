#include "output/report.h"

#include "base/log.h"
#include "output/json.h"

#include <inttypes.h>

static void add_counts(json_t *report, const Tally *tally)
{
    json_object_set_new(report, "rows", json_integer(tally->rows));
    json_object_set_new(report, "points", json_integer(tally->points));
    json_object_set_new(report, "skipped",
                        json_pack("{sIsIsI}", "missing", (json_int_t)tally->missing, "outside",
                                  (json_int_t)tally->outside, "filtered", (json_int_t)tally->filtered));
    json_object_set_new(report, "outliers", json_integer(0));
}

static void add_knots(json_t *report, const ModelHeader *header)
{
    json_t *names = json_array();
    json_t *cells = json_array();
    json_t *degrees = json_array();
    json_t *region = json_array();
    for (int a = 0; a < header->space.count; a++) {
        const Axis *axis = &header->space.axes[a];
        json_array_append_new(names, json_string(frame_axis_name(&header->frame, a)));
        json_array_append_new(cells, json_integer(axis_cells(axis)));
        json_array_append_new(degrees, json_integer(axis->degree));
        json_array_append_new(region, json_figure(axis->low));
        json_array_append_new(region, json_figure(axis->high));
    }
    json_object_set_new(report, "coefficients", json_integer((json_int_t)space_size(&header->space)));
    json_object_set_new(report, "axes", names);
    json_object_set_new(report, "cells", cells);
    json_object_set_new(report, "degree", degrees);
    json_object_set_new(report, "region", region);
}

static void add_statistics(json_t *report, const Space *space, const FitFigures *figures)
{
    json_object_set_new(report, "edf", json_figure(figures->edf));
    json_object_set_new(report, "redundancy", json_figure(figures->redundancy));
    json_object_set_new(report, "wssr", json_figure(figures->wssr));
    json_object_set_new(report, "rms", json_figure(figures->rms));
    json_object_set_new(report, "sigma0", json_figure(figures->sigma0));
    json_object_set_new(report, "kappa", json_figure(figures->penalty.kappa));
    json_object_set_new(report, "prior", json_figure(figures->prior));
    json_t *smooth = json_object();
    for (Term term = 0; term < TERM_COUNT; term++)
        if (term_applies(term, space_spatial_axes(space), space->timed))
            json_object_set_new(smooth, TERM_NAMES[term], json_figure(figures->penalty.weights[term]));
    json_object_set_new(report, "smooth", smooth);
    json_object_set_new(report, "omt", json_null());
    json_object_set_new(report, "groups", json_null());
}

static void add_run(json_t *report, const Model *model, const FitFigures *figures, const RunFacts *run)
{
    json_object_set_new(report, "solver",
                        json_pack("{sssIso}", "method", method_name(figures->method), "iterations",
                                  (json_int_t)figures->convergence.iterations, "residual",
                                  json_figure(figures->convergence.residual)));
    json_object_set_new(report, "kernel", json_string(figures->kernel));
    json_object_set_new(report, "ranks", json_integer(model->team.size));
    json_object_set_new(report, "streamed", json_boolean(figures->streamed));
    json_object_set_new(report, "resumed", json_false());
    json_t *seconds = json_object();
    for (int i = 0; i < run->watch->count; i++)
        json_object_set_new(seconds, run->watch->phases[i], json_figure(run->watch->seconds[i]));
    json_object_set_new(seconds, "total", json_figure(run->watch->last_lap - run->watch->start));
    json_object_set_new(report, "seconds", seconds);
    json_object_set_new(report, "peak_memory_mb", json_figure(run->peak_memory / (1 << 20)));
}

Status report_json(const Model *model, const FitFigures *figures, const RunFacts *run, Text *json)
{
    json_t *report = json_object();
    add_counts(report, &figures->tally);
    add_knots(report, &model->header);
    add_statistics(report, &model->header.space, figures);
    if (run)
        add_run(report, model, figures, run);
    return json_finish(report, json);
}

void report_axis(const ModelHeader *header, int axis, Text *text)
{
    const Axis *knots = &header->space.axes[axis];
    const char *source = header->frame.axes[axis].name;
    frame_describe_range(&header->frame, axis, knots->low, knots->high, text);
    if (source[0] != '\0' && !string_is_one_of(source, frame_axis_name(&header->frame, axis)))
        text_add(text, " (%s)", source);
    text_add(text, ": %" PRId64 " cell%s of degree %d%s", axis_cells(knots),
             axis_cells(knots) == 1 ? "" : "s", knots->degree, knots->periodic ? ", periodic" : "");
}

static void summarise_points(const Tally *tally, const Quantity *value)
{
    SCOPED(text_free) Text line = {0};
    text_add(&line, "%" PRId64 "%s%s", tally->points, value->name[0] ? " of " : "", value->name);
    if (tally->points < tally->rows)
        text_add(&line, "; skipped %" PRId64 " missing, %" PRId64 " outside, %" PRId64 " filtered",
                 tally->missing, tally->outside, tally->filtered);
    log_summary("points        %s", text_string(&line));
}

static void summarise_penalty(const FitFigures *figures)
{
    SCOPED(text_free) Text line = {0};
    for (Term term = 0; term < TERM_COUNT; term++) {
        if (figures->penalty.weights[term] > 0)
            text_add(&line, "%s%s=%g", line.length > 0 ? "," : "", TERM_NAMES[term],
                     figures->penalty.weights[term]);
    }
    if (figures->penalty.kappa > 0)
        text_add(&line, "%sTikhonov %g toward %.10g", line.length > 0 ? "; " : "", figures->penalty.kappa,
                 figures->prior);
    log_summary("smoothing     %s", line.length > 0 ? text_string(&line) : "none");
}

void report_summary(const Model *model, const FitFigures *figures, const RunFacts *run)
{
    const ModelHeader *header = &model->header;
    SCOPED(text_free) Text line = {0};
    summarise_points(&figures->tally, &header->frame.value);
    for (int a = 0; a < header->space.count; a++) {
        text_clear(&line);
        report_axis(header, a, &line);
        log_summary("axis          %s", text_string(&line));
    }
    log_summary("coefficients  %.0f", space_size(&header->space));
    summarise_penalty(figures);
    text_clear(&line);
    if (isfinite(figures->sigma0))
        text_add(&line, ", sigma0 %.4g", figures->sigma0);
    log_summary("residuals     rms %.4g%s%s%s", figures->rms, header->frame.value.units[0] ? " " : "",
                header->frame.value.units, text_string(&line));
    text_clear(&line);
    if (figures->method == METHOD_MULTIGRID)
        text_add(&line, " in %" PRId64 " iterations", figures->convergence.iterations);
    log_summary("solver        %s%s; %.2f s on %d rank%s, %.0f MB a rank", method_name(figures->method),
                text_string(&line), run->watch->last_lap - run->watch->start, model->team.size,
                model->team.size == 1 ? "" : "s", run->peak_memory / (1 << 20));
}
