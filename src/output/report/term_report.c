#include "output/report/term_report.h"

#include "output/file/json.h"

#include <inttypes.h>

int term_report_order(const Terms *terms, int order[MAX_TERMS])
{
    int count = 0;
    if (terms->count > 0)
        order[count++] = terms_lead(terms);
    for (int k = 0; k < terms->count; k++)
        if (k != terms_lead(terms) && terms->items[k].multiplier != MULTIPLIER_SINE)
            order[count++] = k;
    return count;
}

static double weight_of(const Fit *fit, const Penalty *penalty, int k, PenaltyKind kind)
{
    const Terms *terms = &fit->model->header.terms;
    const Term *term = &terms->items[k];
    if (term->weight >= 0)
        return kind == PENALTY_SPACE ? fit->estimator.adjustment.named_weights[term->weight] : (double)NAN;
    const bool is_spatial = kind == PENALTY_SPACE || kind == PENALTY_TENSION;
    const bool applies = is_spatial ? k == terms_lead(terms) : term->space.timed;
    return applies ? penalty->weights[kind] : (double)NAN;
}

TermFigures term_report_figures(const Fit *fit, const FitStatistics *statistics, int k)
{
    const Term *term = &fit->model->header.terms.items[k];
    const int splines = term->multiplier == MULTIPLIER_COSINE ? 2 : 1;
    const double *shares = fit->estimator.components.term_edf;
    const double edf = shares[k] + (splines == 2 ? shares[k + 1] : 0);
    TermFigures figures = {.coefficients = splines * space_size(&term->space),
                           .edf = edf != 0 ? edf : (double)NAN};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        figures.weights[kind] = weight_of(fit, &statistics->penalty, k, kind);
    return figures;
}

static json_t *describe_term(const Term *term, const TermFigures *figures)
{
    json_t *cells = json_array();
    json_t *smooth = json_object();
    for (int a = 0; a < term->space.count; a++)
        json_array_append_new(cells, json_integer(axis_cells(&term->space.axes[a])));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        if (!isnan(figures->weights[kind]))
            json_object_set_new(smooth, PENALTY_NAMES[kind], json_figure(figures->weights[kind]));
    return json_pack("{sososIsoso}", "name", json_name(term->name), "cells", cells, "coefficients",
                     (json_int_t)figures->coefficients, "edf", json_figure(figures->edf), "smooth", smooth);
}

json_t *term_report_json(const Fit *fit, const FitStatistics *statistics)
{
    const Terms *terms = &fit->model->header.terms;
    int order[MAX_TERMS];
    const int count = term_report_order(terms, order);
    if (count == 0)
        return json_null();
    json_t *list = json_array();
    for (int i = 0; i < count; i++) {
        const TermFigures figures = term_report_figures(fit, statistics, order[i]);
        json_array_append_new(list, describe_term(&terms->items[order[i]], &figures));
    }
    return list;
}

/* Of the first cell, since the last may be wider or narrower. */
static double spacing_of(const Axis *axis)
{
    return axis->breaks[1] - axis->breaks[0];
}

void term_report_knots(const Term *term, Text *text)
{
    const Space *space = &term->space;
    for (int a = 0; a < space->count; a++)
        text_add(text, "%s%" PRId64, a > 0 ? " x " : "", axis_cells(&space->axes[a]));
    text_add(text, " cells of ");
    for (int a = 0; a < space->count; a++)
        text_add(text, "%s%.6g", a > 0 ? " x " : "", spacing_of(&space->axes[a]));
}

void term_report_describe(const Term *term, Text *text)
{
    char name[TERM_NAME_CAPACITY + 8];
    term_spline_name(term, name, sizeof name);
    text_add(text, "%s: ", name);
    term_report_knots(term, text);
}

void term_report_weights(const Fit *fit, Text *text)
{
    const TermSettings *settings = &fit->settings.terms;
    for (int k = 0; k < settings->named_count; k++) {
        if (settings->named[k].spacing == 0)
            continue;
        text_add(text, "%s%s=", text->length > 0 ? "," : "", settings->named[k].name);
        text_add_number(text, fit->estimator.adjustment.named_weights[k]);
    }
}

/* The wider of the two spacings divides the cells of both axes as before. */
void term_report_options(const Fit *fit, Text *text)
{
    const Terms *terms = &fit->model->header.terms;
    const TermSettings *settings = &fit->settings.terms;
    for (int k = 1; k < terms->count; k++) {
        const Term *term = &terms->items[k];
        const double spacing = fmax(spacing_of(&term->space.axes[0]), spacing_of(&term->space.axes[1]));
        const bool is_chosen =
            term->weight < 0 ? isnan(settings->surface) : isnan(settings->named[term->weight].spacing);
        if (is_chosen && term->multiplier != MULTIPLIER_SINE)
            text_add(text, " --%s %.11g", term->name, spacing);
    }
}
