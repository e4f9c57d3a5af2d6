#include "output/summary.h"

#include "base/log.h"
#include "output/knot_report.h"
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

static void summarise_points(const FitFigures *figures, const Quantity *value)
{
    const Tally *tally = &figures->tally;
    SCOPED(text_free) Text line = {0};
    text_add(&line, "%" PRId64 "%s%s", tally->points, value->name[0] ? " of " : "", value->name);
    if (figures->outliers > 0)
        text_add(&line, "; rejected %" PRId64 " outlier%s", figures->outliers,
                 figures->outliers == 1 ? "" : "s");
    if (tally->points + figures->outliers < tally->rows)
        text_add(&line, "; skipped %" PRId64 " missing, %" PRId64 " outside, %" PRId64 " filtered",
                 tally->missing, tally->outside, tally->filtered);
    log_summary("points        %s", text_string(&line));
}

static void add_terms(const Penalty *penalty, Text *line)
{
    const char *separator = "";
    for (Term term = 0; term < TERM_COUNT; term++) {
        if (penalty->weights[term] == 0)
            continue;
        text_add(line, "%s%s=", separator, TERM_NAMES[term]);
        text_add_number(line, penalty->weights[term]);
        separator = ",";
    }
}

static void summarise_penalty(const FitFigures *figures)
{
    SCOPED(text_free) Text line = {0};
    add_terms(&figures->penalty, &line);
    if (figures->penalty.kappa > 0 && isnan(figures->prior)) {
        text_add(&line, "%sTikhonov %g toward the centre", line.length > 0 ? "; " : "",
                 figures->penalty.kappa);
    } else if (figures->penalty.kappa > 0) {
        text_add(&line, "%sTikhonov %g toward %.10g", line.length > 0 ? "; " : "", figures->penalty.kappa,
                 figures->prior);
    }
    if (figures->pseudo_points > 0)
        text_add(&line, "%s%" PRId64 " pseudo-observations", line.length > 0 ? "; " : "",
                 figures->pseudo_points);
    log_summary("smoothing     %s", line.length > 0 ? text_string(&line) : "none");
}

/* As options, which in place of the automatic ones repeat the fit. */
static void summarise_choices(const Fit *fit, const FitFigures *figures)
{
    const Choices *choices = &fit->settings.choices;
    const Space *space = &fit->model->header.space;
    SCOPED(text_free) Text line = {0};
    SCOPED(text_free) Text terms = {0};
    for (int a = 0; a < frame_named_axes(&fit->source->frame) && fit->chose_knots; a++)
        text_add(&line, "%s%" PRId64, a > 0 ? "," : " --cells ", axis_cells(&space->axes[a]));
    knot_report_options(&fit->knots, &line);
    add_terms(&figures->penalty, &terms);
    if (choices->kappa)
        text_add(&line, " --tikhonov %.4g", figures->penalty.kappa);
    else if (choices->rule != RULE_GIVEN)
        text_add(&line, " --smooth %s", terms.length > 0 ? text_string(&terms) : "0");
    if (choices->bias)
        text_add(&line, " --bias %.4g", figures->bias_prior);
    if (line.length > 0)
        log_summary("chosen       %s", text_string(&line));
}

static void summarise_groups(const Fit *fit)
{
    const int64_t count = fit->cloud.groups.count;
    double squares = 0;
    double least = NAN;
    double most = NAN;
    for (int64_t g = 0; g < count; g++) {
        const GroupFigures group = fit_group_figures(fit, g);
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

static void summarise_quality(const FitFigures *figures, const char *units)
{
    SCOPED(text_free) Text line = {0};
    if (isfinite(figures->rms))
        text_add(&line, "rms %.4g%s%s", figures->rms, units[0] ? " " : "", units);
    else
        text_add(&line, "wssr %.6g", figures->wssr);
    if (isfinite(figures->sigma0))
        text_add(&line, ", sigma0 %.4g, edf %.1f", figures->sigma0, figures->edf);
    log_summary("residuals     %s", text_string(&line));
    const OverallTest *test = &figures->omt;
    if (isfinite(test->statistic)) {
        const char *verdict = overall_test_accepts(test)
                                  ? "accepted"
                                  : "rejected (blunders, too stiff a spline, or more noise than stated)";
        log_summary("model test    %s: %.6g against %.6g at level %g", verdict, test->statistic,
                    test->critical, test->alpha);
    }
    text_clear(&line);
    if (figures->errors == ERRORS_SAMPLED)
        sampling_describe(&(Sampling){figures->samples, figures->accuracy}, &line);
    if (figures->errors != ERRORS_NONE) {
        log_summary("errors        %s; from %s",
                    line.length > 0 ? line.data : error_method_name(figures->errors),
                    figures->variance_is_known ? "the stated noise" : "sigma0");
    }
}

void summary_print(const Fit *fit, const FitFigures *figures, const RunFacts *run)
{
    const ModelHeader *header = &fit->model->header;
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const int ranks = fit->model->team.size;
    SCOPED(text_free) Text line = {0};
    summarise_points(figures, &header->frame.value);
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        text_clear(&line);
        summary_add_axis(header, a, &line);
        log_summary("axis          %s", text_string(&line));
    }
    log_summary("coefficients  %.0f", space_size(&header->space));
    summarise_penalty(figures);
    summarise_choices(fit, figures);
    summarise_groups(fit);
    if (fit->total.is_wanted)
        log_summary("coordinates   adjusted too, in %d iteration%s", fit->total.iterations,
                    fit->total.iterations == 1 ? "" : "s");
    if (fit->orthogonal.iterations > 0)
        log_summary("parameters    moved to the foot points, in %d iteration%s", fit->orthogonal.iterations,
                    fit->orthogonal.iterations == 1 ? "" : "s");
    summarise_quality(figures, header->frame.value.units);
    text_clear(&line);
    if (adjustment->budget.solver.method == METHOD_MULTIGRID)
        text_add(&line, " in %" PRId64 " iterations", adjustment->convergence.iterations);
    if (fit->estimator.has_resumed)
        log_summary("resumed       from %s", fit->checkpoint->folder);
    log_summary("solver        %s%s; %.2f s on %d rank%s, %.0f MB a rank",
                method_name(adjustment->budget.solver.method), text_string(&line),
                run->watch->last_lap - run->watch->start, ranks, ranks == 1 ? "" : "s",
                run->peak_memory / (1 << 20));
}
