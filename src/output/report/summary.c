#include "output/report/summary.h"

#include "base/core/log.h"
#include "geo/reference_label.h"
#include "output/report/knot_report.h"
#include "output/report/term_report.h"
#include "product/product.h"

#include <inttypes.h>

void summary_add_axis(const ModelHeader *header, int axis, Text *text)
{
    const Axis *knots = &header->space.axes[axis];
    const char *source = header->frame.axes[axis].name;
    frame_describe_range(&header->frame, axis, knots->low, knots->high, text);
    if (source[0] != '\0' && !string_is_one_of(source, frame_axis_name(&header->frame, axis)))
        text_add(text, " (%s)", source);
    text_add(text, ": %" PRId64 " cell%s of degree %d%s", axis_cells(knots),
             axis_cells(knots) == 1 ? "" : "s", knots->degree, knots->periodic ? ", periodic" : "");
}

static void summarise_points(const FitStatistics *statistics, const Quantity *value)
{
    const RowCounts *row_counts = &statistics->row_counts;
    SCOPED(text_free) Text line = {0};
    text_add(&line, "%" PRId64 "%s%s", row_counts->points, value->name[0] ? " of " : "", value->name);
    if (statistics->outliers > 0)
        text_add(&line, "; rejected %" PRId64 " outlier%s", statistics->outliers,
                 statistics->outliers == 1 ? "" : "s");
    if (row_counts->points + statistics->outliers < row_counts->rows)
        text_add(&line, "; skipped %" PRId64 " missing, %" PRId64 " outside, %" PRId64 " filtered",
                 row_counts->missing, row_counts->outside, row_counts->filtered);
    log_summary("points        %s", text_string(&line));
}

static void add_penalties(const Penalty *penalty, Text *line)
{
    const char *separator = "";
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        if (penalty->weights[kind] == 0)
            continue;
        text_add(line, "%s%s=", separator, PENALTY_NAMES[kind]);
        text_add_number(line, penalty->weights[kind]);
        separator = ",";
    }
}

static void summarise_penalty(const Fit *fit, const FitStatistics *statistics)
{
    SCOPED(text_free) Text line = {0};
    add_penalties(&statistics->penalty, &line);
    term_report_weights(fit, &line);
    if (statistics->penalty.kappa > 0 && isnan(statistics->prior)) {
        text_add(&line, "%sTikhonov %g toward the centre", line.length > 0 ? "; " : "",
                 statistics->penalty.kappa);
    } else if (statistics->penalty.kappa > 0) {
        text_add(&line, "%sTikhonov %g toward %.10g", line.length > 0 ? "; " : "", statistics->penalty.kappa,
                 statistics->prior);
    }
    if (statistics->pseudo_points > 0)
        text_add(&line, "%s%" PRId64 " pseudo-observations", line.length > 0 ? "; " : "",
                 statistics->pseudo_points);
    log_summary("smoothing     %s", line.length > 0 ? text_string(&line) : "none");
}

/* As options, which in place of the automatic ones repeat the fit. */
static void summarise_choices(const Fit *fit, const FitStatistics *statistics)
{
    const Choices *choices = &fit->settings.choices;
    const Space *space = &fit->model->header.space;
    SCOPED(text_free) Text line = {0};
    SCOPED(text_free) Text penalties = {0};
    for (int a = 0; a < frame_named_axes(&fit->source->frame) && fit->chose_knots; a++)
        text_add(&line, "%s%" PRId64, a > 0 ? "," : " --cells ", axis_cells(&space->axes[a]));
    knot_report_options(&fit->knots, &line);
    term_report_options(fit, &line);
    add_penalties(&statistics->penalty, &penalties);
    term_report_weights(fit, &penalties);
    if (choices->kappa)
        text_add(&line, " --tikhonov %.4g", statistics->penalty.kappa);
    else if (choices->rule != RULE_GIVEN || fit->settings.terms.named_count > 0)
        text_add(&line, " --smooth %s", penalties.length > 0 ? text_string(&penalties) : "0");
    if (choices->bias)
        text_add(&line, " --bias %.4g", statistics->bias_prior);
    if (choices->shift)
        text_add(&line, " --shift %.4g", statistics->shift_prior);
    if (line.length > 0)
        log_summary("chosen       %s", text_string(&line));
}

static void summarise_groups(const Fit *fit)
{
    const int64_t count = fit->store.groups.count;
    double squares = 0;
    double least = NAN;
    double most = NAN;
    for (int64_t g = 0; g < count; g++) {
        const GroupStatistics group = fit_group_statistics(fit, g);
        squares += group.bias * group.bias;
        least = fmin(least, group.sigma0);
        most = fmax(most, group.sigma0);
    }
    SCOPED(text_free) Text line = {0};
    if (isfinite(squares))
        text_add(&line, "; biases of rms %.4g", sqrt(squares / (double)count));
    if (isfinite(least))
        text_add(&line, "; sigma0 from %.4g to %.4g", least, most);
    if (count > 0)
        log_summary("groups        %" PRId64 "%s", count, text_string(&line));
}

static void summarise_quality(const FitStatistics *statistics, const char *units)
{
    SCOPED(text_free) Text line = {0};
    if (isfinite(statistics->rms))
        text_add(&line, "rms %.4g%s%s", statistics->rms, units[0] ? " " : "", units);
    else
        text_add(&line, "wssr %.6g", statistics->wssr);
    if (isfinite(statistics->sigma0))
        text_add(&line, ", sigma0 %.4g, edf %.1f", statistics->sigma0, statistics->edf);
    log_summary("residuals     %s", text_string(&line));
    const OverallTest *test = &statistics->omt;
    if (isfinite(test->statistic)) {
        const char *verdict = overall_test_accepts(test)
                                  ? "accepted"
                                  : "rejected (blunders, too stiff a spline, or more noise than stated)";
        log_summary("model test    %s: %.6g against %.6g at level %g", verdict, test->statistic,
                    test->critical, test->alpha);
    }
    text_clear(&line);
    if (statistics->errors == ERRORS_SAMPLED)
        sampling_describe(&(Sampling){statistics->samples, statistics->accuracy}, &line);
    if (statistics->errors != ERRORS_NONE) {
        log_summary("errors        %s; from %s",
                    line.length > 0 ? line.data : error_method_name(statistics->errors),
                    statistics->variance_is_known ? "the stated noise" : "sigma0");
    }
}

static void summarise_model(const ModelHeader *header)
{
    SCOPED(text_free) Text line = {0};
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        text_clear(&line);
        summary_add_axis(header, a, &line);
        log_summary("axis          %s", text_string(&line));
    }
    for (int k = 0; k < header->terms.count; k++) {
        text_clear(&line);
        term_report_describe(&header->terms.items[k], &line);
        log_summary("term          %s", text_string(&line));
    }
    log_summary("coefficients  %.0f", model_header_size(header));
}

static void summarise_run(const Fit *fit, const RunFacts *run)
{
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const int ranks = fit->model->comm.size;
    SCOPED(text_free) Text line = {0};
    if (adjustment->resources.solver.method == METHOD_MULTIGRID)
        text_add(&line, " in %" PRId64 " iterations", adjustment->convergence.iterations);
    if (fit->estimator.has_resumed)
        log_summary("resumed       from %s", fit->request->checkpoint->folder);
    log_summary("solver        %s%s; %.2f s on %d rank%s, %.0f MB a rank",
                method_name(adjustment->resources.solver.method), text_string(&line),
                run->watch->last_lap - run->watch->start, ranks, ranks == 1 ? "" : "s",
                run->peak_memory / (1 << 20));
}

void summary_print(const Fit *fit, const FitStatistics *statistics, const RunFacts *run)
{
    const ModelHeader *header = &fit->model->header;
    const char *reference = reference_label_find(&header->frame.value);
    summarise_points(statistics, &header->frame.value);
    if (reference[0] != '\0')
        log_summary("reference     %s, taken off the values", reference);
    summarise_model(header);
    summarise_penalty(fit, statistics);
    summarise_choices(fit, statistics);
    summarise_groups(fit);
    if (fit->tls.settings.is_wanted)
        log_summary("coordinates   adjusted too, in %d iteration%s", fit->tls.iterations,
                    fit->tls.iterations == 1 ? "" : "s");
    if (fit->orthogonal.iterations > 0)
        log_summary("parameters    moved to the foot points, in %d iteration%s", fit->orthogonal.iterations,
                    fit->orthogonal.iterations == 1 ? "" : "s");
    summarise_quality(statistics, header->frame.value.units);
    summarise_run(fit, run);
}
