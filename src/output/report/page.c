#include "output/report/page.h"

#include "base/core/log.h"
#include "geo/reference_label.h"
#include "geo/units.h"
#include "output/file/html.h"
#include "output/report/summary.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_GROUPS_LISTED = 40, MOST_INPUTS_LISTED = 4 };

typedef struct PageWriter {
    const Fit *fit;
    const FitStatistics *statistics;
    Exhibits *exhibits;
    Text *page;
    Text units; /* of the values, after a blank */
} PageWriter;

static void page_writer_free(PageWriter *writer)
{
    text_free(&writer->units);
}

/* The files that patterns stand for; parts as they were named. */
static const Words *inputs_of(const Fit *fit)
{
    const Source *source = fit->request->curve ? fit->request->curve->input : fit->source;
    return &source->inputs.paths;
}

static void begin_verdict(const OverallTest *test, bool has_warnings, Text *page)
{
    const char *style = has_warnings ? "doubtful" : "good";
    const char *verdict = "the fit passes the model test";
    if (!isfinite(test->statistic)) {
        style = has_warnings ? "doubtful" : "";
        verdict = "fitted, but not tested";
    } else if (!overall_test_accepts(test)) {
        style = "bad";
        verdict = "the model test rejects the fit";
    }
    text_add(page, "<section class=\"verdict %s\">\n", style);
    html_element(page, "h2", "Verdict: %s%s", verdict, has_warnings ? ", with warnings" : "");
}

static void add_misfit(const PageWriter *writer)
{
    const FitStatistics *statistics = writer->statistics;
    Text *page = writer->page;
    if (isnan(statistics->rms)) {
        html_element(page, "p", "The spline is fitted to %" PRId64 " points.", statistics->row_counts.points);
    } else {
        html_element(page, "p", "The spline meets %" PRId64 " points with an rms of %.4g%s%s.",
                     statistics->row_counts.points, statistics->rms, text_string(&writer->units),
                     writer->fit->settings.loss != LOSS_SQUARES ? ", blunders included" : "");
    }
}

static void add_model_test(const FitStatistics *statistics, Text *page)
{
    const OverallTest *test = &statistics->omt;
    if (isfinite(test->statistic)) {
        html_element(
            page, "p",
            "The residuals are %.3g times the stated noise: the test has %.6g against a limit of %.6g, at "
            "level %g.%s",
            statistics->sigma0, test->statistic, test->critical, test->alpha,
            !overall_test_accepts(test)
                ? " Look for blunders (--snoop, --robust), too few cells, or more noise than was stated."
                : "");
    } else if (isnan(statistics->sigma0)) {
        html_element(page, "p",
                     "Nothing tells the noise: the fit has no redundancy, or that was not computed.");
    } else {
        html_element(page, "p",
                     "The noise is estimated from those residuals, as sigma0 = %.4g, which leaves nothing to "
                     "test them against. A test needs --noise or --sigma, without --vce.",
                     statistics->sigma0);
    }
}

/* `warnings` has a line for each. */
static void add_warnings(const char *warnings, Text *page)
{
    if (warnings[0] == '\0')
        return;
    text_add(page, "<ul>\n");
    for (const char *line = warnings; *line != '\0'; line += strcspn(line, "\n") + 1)
        html_element(page, "li", "%.*s", (int)strcspn(line, "\n"), line);
    text_add(page, "</ul>\n");
}

static void add_verdict(const PageWriter *writer)
{
    const char *warnings = log_warnings();
    begin_verdict(&writer->statistics->omt, warnings[0] != '\0', writer->page);
    add_misfit(writer);
    add_model_test(writer->statistics, writer->page);
    add_warnings(warnings, writer->page);
    text_add(writer->page, "</section>\n");
}

static void add_smoothing_row(const PageWriter *writer)
{
    const Penalty *penalty = &writer->statistics->penalty;
    const Rule rule = writer->fit->settings.choices.rule;
    SCOPED(text_free) Text penalties = {0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        if (penalty->weights[kind] > 0)
            text_add(&penalties, "%s%s %.4g", penalties.length > 0 ? ", " : "", PENALTY_NAMES[kind],
                     penalty->weights[kind]);
    }
    if (penalty->kappa > 0)
        text_add(&penalties, "%sTikhonov %.4g", penalties.length > 0 ? ", " : "", penalty->kappa);
    html_row(writer->page, "Smoothing", "%s%s%s", penalties.length > 0 ? text_string(&penalties) : "none",
             rule != RULE_GIVEN ? "; chosen by " : "", rule != RULE_GIVEN ? rule_name(rule) : "");
}

/* A profile is drawn with its data. */
static Status add_view(const PageWriter *writer, const View *view, bool with_data, const char *caption)
{
    SCOPED(picture_free) Picture picture = {0};
    TRY(view_picture(view, &(Style){0}, &picture));
    if (view->drawn[1] == NOT_DRAWN && with_data && writer->exhibits->residuals.total > 0)
        TRY(digest_add_underlay(&writer->exhibits->residuals, picture.panels, DIGEST_OBSERVED));
    if (view->drawn[1] == NOT_DRAWN)
        panel_enclose(picture.panels);
    return html_figure(writer->page, &picture, caption);
}

static void add_fit_table(const PageWriter *writer)
{
    const ModelHeader *header = &writer->fit->model->header;
    const char *reference = reference_label_find(&header->frame.value);
    Text *page = writer->page;
    text_add(page, "<table>\n");
    for (int a = 0; a < frame_named_axes(&header->frame); a++) {
        SCOPED(text_free) Text axis = {0};
        summary_add_axis(header, a, &axis);
        html_row(page, a == 0 ? "Axes" : "", "%s", text_string(&axis));
    }
    if (header->frame.crs.kind != CRS_UNKNOWN)
        html_row(page, "System", "%s", crs_title(&header->frame.crs));
    if (reference[0] != '\0')
        html_row(page, "Reference", "%s, which is taken off the values and is not in the pictures",
                 reference);
    if (isfinite(writer->statistics->edf)) {
        html_row(page, "Coefficients", "%.0f, of which the data fix %.1f (edf)", model_header_size(header),
                 writer->statistics->edf);
    } else {
        html_row(page, "Coefficients", "%.0f", model_header_size(header));
    }
    add_smoothing_row(writer);
    text_add(page, "</table>\n");
}

static Status add_fit(const PageWriter *writer)
{
    const ModelHeader *header = &writer->fit->model->header;
    const Exhibits *exhibits = writer->exhibits;
    html_element(writer->page, "h2", "The fit");
    add_fit_table(writer);
    if (!exhibits->are_drawn)
        return DRAPE_OK;
    if (header->space.is_curve)
        return html_figure(writer->page, &exhibits->curve, "The fitted curve.");
    TRY(add_view(writer, &exhibits->view, true,
                 header->terms.count > 1 ? "The sum of the terms, without any covariates."
                                         : "The fitted spline, over its whole region."));
    if (exhibits->rate.layers[LAYER_VALUE] == NULL)
        return DRAPE_OK;
    const bool has_season = model_header_season(header) >= 0;
    return add_view(writer, &exhibits->rate, false,
                    has_season ? "Its rate of change, without the season." : "Its rate of change.");
}

static Status add_errors(const PageWriter *writer)
{
    const FitStatistics *statistics = writer->statistics;
    View *view = &writer->exhibits->view;
    SCOPED(text_free) Text method = {0};
    html_element(writer->page, "h2", "Its error");
    if (statistics->errors == ERRORS_NONE) {
        html_element(writer->page, "p", "This model has no errors.");
        return DRAPE_OK;
    }
    sampling_describe(&(Sampling){statistics->samples, statistics->accuracy}, &method);
    html_element(writer->page, "p",
                 "The errors come from %s, and are %s. Smoothing bias and correlated noise are not in them.",
                 statistics->variance_is_known ? "the stated noise" : "the residuals",
                 method.length > 0 ? text_string(&method) : "exact");
    if (view->layers[LAYER_SIGMA] == NULL)
        return DRAPE_OK;
    view_show_errors(view);
    return add_view(writer, view, false,
                    "The standard error of the spline. Where it is large the spline extrapolates; "
                    "--max-sigma blanks such places.");
}

static Status add_data(const PageWriter *writer)
{
    const Words *inputs = inputs_of(writer->fit);
    const RowCounts *row_counts = &writer->statistics->row_counts;
    Text *page = writer->page;
    text_add(page, "<h2>The data</h2>\n<table>\n");
    for (int i = 0; i < min64(inputs->count, MOST_INPUTS_LISTED); i++)
        html_row(page, i == 0 ? "Inputs" : "", "%s", inputs->items[i]);
    if (inputs->count > MOST_INPUTS_LISTED)
        html_row(page, "", "and %d more", inputs->count - MOST_INPUTS_LISTED);
    html_row(page, "Rows",
             "%" PRId64 ": %" PRId64 " used, %" PRId64 " outliers, %" PRId64 " missing, %" PRId64
             " outside, %" PRId64 " filtered",
             row_counts->rows, row_counts->points, writer->statistics->outliers, row_counts->missing,
             row_counts->outside, row_counts->filtered);
    text_add(page, "</table>\n");
    if (writer->exhibits->residuals.total == 0)
        return DRAPE_OK;
    SCOPED(picture_free) Picture picture = {0};
    TRY(digest_density_picture(&writer->exhibits->residuals, &picture));
    return html_figure(page, &picture,
                       writer->exhibits->residuals.axes == 2 ? "The density of the data. Grey bins have none."
                                                             : "The density of the data.");
}

static void add_groups(const PageWriter *writer)
{
    const int64_t count = writer->fit->store.groups.count;
    Text *page = writer->page;
    const bool has_shifts = writer->statistics->shift_prior > 0;
    text_add(page, "<table>\n<tr><th>Group<th>Points<th>Bias<th>Its error<th>sigma0%s\n",
             has_shifts ? "<th>Shift in x<th>Shift in y" : "");
    for (int64_t g = 0; g < min64(count, MOST_GROUPS_LISTED); g++) {
        const GroupStatistics group = fit_group_statistics(writer->fit, g);
        const double numbers[] = {group.bias, group.bias_sigma, group.sigma0, group.shift[0], group.shift[1]};
        const int shown = COUNT_OF(numbers) - (has_shifts ? 0 : COUNT_OF(group.shift));
        text_add(page, "<tr>");
        html_element(page, "td", "%s", group.name);
        html_element(page, "td", "%" PRId64, group.points);
        for (int k = 0; k < shown; k++)
            html_element(page, "td", isfinite(numbers[k]) ? "%.4g" : "–", numbers[k]);
    }
    text_add(page, "</table>\n");
    if (count > MOST_GROUPS_LISTED)
        html_element(page, "p", "A report in JSON has all %" PRId64 " groups.", count);
}

static Status add_residuals(const PageWriter *writer)
{
    SCOPED(picture_free) Picture picture = {0};
    html_element(writer->page, "h2", "Residuals");
    if (writer->fit->request->parts)
        html_element(writer->page, "p",
                     "Parts keep only the sums of their points, so there are no residuals to show.");
    if (writer->exhibits->residuals.total > 0) {
        TRY(digest_residual_picture(&writer->exhibits->residuals, &(Style){0}, &picture));
        TRY(html_figure(writer->page, &picture,
                        "Observed less fitted values. A pattern means that the spline is too stiff, or that "
                        "groups have biases; "
                        "heavy tails call for a robust fit."));
    }
    if (writer->fit->store.groups.count > 0)
        add_groups(writer);
    return DRAPE_OK;
}

static Status add_search(const PageWriter *writer)
{
    const SmoothingSearch *search = &writer->fit->estimator.search;
    SCOPED(picture_free) Picture picture = {0};
    const char *caption = NULL;
    if (search->note_count == 0 || !writer->exhibits->are_drawn)
        return DRAPE_OK;
    html_element(writer->page, "h2", "The search for the smoothing");
    TRY(search_picture(search, &writer->statistics->penalty, &picture, &caption));
    return html_figure(writer->page, &picture, caption);
}

static void add_timings(const PageWriter *writer, const RunFacts *run)
{
    const Stopwatch *watch = run->watch;
    const Model *model = writer->fit->model;
    const double total = watch->last_lap - watch->start;
    Text *page = writer->page;
    html_element(page, "h2", "Timings");
    html_element(page, "p", "%.2f s on %d rank%s, with the %s solver and at most %.0f MB on a rank.", total,
                 model->comm.size, model->comm.size == 1 ? "" : "s",
                 method_name(writer->fit->estimator.adjustment.resources.solver.method),
                 run->peak_memory / (1 << 20));
    text_add(page, "<table>\n");
    for (int i = 0; i < watch->count; i++) {
        html_row(page, watch->phases[i], "%.2f s", watch->seconds[i]);
        text_add(page, "<td class=\"bar\"><div style=\"width:%.0f%%\"></div></td>\n",
                 total > 0 ? 100 * watch->seconds[i] / total : 0);
    }
    text_add(page, "</table>\n<h2>To repeat it</h2>\n<pre>");
    html_text(page, text_string(&model->header.command_line));
    text_add(page, "</pre>\n");
}

Status page_write(const Fit *fit, const FitStatistics *statistics, const RunFacts *run, Exhibits *exhibits,
                  Text *page)
{
    const Quantity *value = &fit->model->header.frame.value;
    const Words *inputs = inputs_of(fit);
    const char *source = inputs->count == 1 ? inputs->items[0] : "the inputs";
    const char *slash = strrchr(source, '/');
    SCOPED(page_writer_free) PageWriter writer = {fit, statistics, exhibits, page, {0}};
    SCOPED(text_free) Text title = {0};
    text_add(&writer.units, value->units[0] ? " " : "");
    units_typeset(value->units, &writer.units);
    text_add(&title, "Fit of %s%s%s", value->name, value->name[0] ? " in " : "", slash ? slash + 1 : source);
    html_begin(page, text_string(&title));
    add_verdict(&writer);
    TRY(add_fit(&writer));
    TRY(page_add_terms(fit, statistics, &exhibits->terms, page));
    TRY(add_errors(&writer));
    TRY(add_data(&writer));
    TRY(add_residuals(&writer));
    TRY(add_search(&writer));
    add_timings(&writer, run);
    html_end(page);
    return page->status;
}
