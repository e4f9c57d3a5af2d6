#include "output/report/page_terms.h"

#include "output/file/html.h"
#include "output/report/term_report.h"

/* A model with some of its terms selected. It owns only the space of its header. */
static void selection_free(Model *selection)
{
    space_free(&selection->header.space);
}

static Status select_term(Model *selection, const Model *model, int k)
{
    *selection = *model;
    selection->header.space = (Space){0};
    TRY(space_copy(&selection->header.space, &model->header.space));
    if (k == model_header_season(&model->header))
        return model_header_drop_time(&selection->header);
    return model_header_select(&selection->header, 1U << k);
}

static bool is_one_number(const Term *term)
{
    return term->multiplier == MULTIPLIER_COVARIATE && space_size(&term->space) == 1;
}

static Status view_term(View *view, const Model *model, int k, int64_t side)
{
    const bool is_number = is_one_number(&model->header.terms.items[k]);
    SCOPED(selection_free) Model selection = {0};
    TRY(comm_agree(&model->comm, select_term(&selection, model, k)));
    SCOPED(field_free) Field field = field_of_model(&selection);
    Product *product = &field.products[0];
    product->has_errors = product->has_errors && is_number;
    if (k == model_header_season(&model->header))
        product->measure.kind = MEASURE_AMPLITUDE;
    return view_of_field(view, &field, &(LatticeSettings){0}, is_number ? 2 : side);
}

Status term_views_create(TermViews *terms, const Model *model, int64_t side)
{
    const Terms *all = &model->header.terms;
    for (int k = 0; k < all->count && all->count > 1; k++)
        if (all->items[k].multiplier != MULTIPLIER_SINE)
            TRY(view_term(&terms->views[k], model, k, side));
    return DRAPE_OK;
}

void term_views_free(TermViews *terms)
{
    for (int k = 0; k < MAX_TERMS; k++)
        view_free(&terms->views[k]);
}

static void add_weights(const TermFigures *figures, Text *page)
{
    SCOPED(text_free) Text weights = {0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        if (figures->weights[kind] > 0)
            text_add(&weights, "%s%s %.3g", weights.length > 0 ? ", " : "", PENALTY_NAMES[kind],
                     figures->weights[kind]);
    }
    html_element(page, "td", "%s", weights.length > 0 ? text_string(&weights) : "none");
}

static void add_row(const Term *term, const TermFigures *figures, Text *page)
{
    SCOPED(text_free) Text knots = {0};
    term_report_knots(term, &knots);
    html_row(page, term->name, "%s", is_one_number(term) ? "one number" : text_string(&knots));
    html_element(page, "td", "%.0f", figures->coefficients);
    html_element(page, "td", isnan(figures->edf) ? "–" : "%.1f", figures->edf);
    add_weights(figures, page);
}

static void add_caption(const ModelHeader *header, int k, Text *caption)
{
    const Terms *terms = &header->terms;
    const Term *term = &terms->items[k];
    if (term->multiplier == MULTIPLIER_COSINE) {
        text_add(caption, "The amplitude of the term season: half its range over a year.");
    } else if (term->multiplier == MULTIPLIER_COVARIATE) {
        text_add(caption,
                 "The term %s: what the value gains for each unit of that column above its mean, %.6g.",
                 term->name, term->mean);
    } else if (terms->has_surface) {
        text_add(caption, "The term %s, %s ", term->name, k == SURFACE_TERM ? "which stands for" : "since");
        frame_describe_position(&header->frame, header->frame.count - 1, terms->epoch, caption);
        text_add(caption, ".");
    } else {
        text_add(caption, "The term %s.", term->name);
    }
}

static Status add_view(const ModelHeader *header, int k, const View *view, Text *page)
{
    const double *values = view->layers[LAYER_VALUE];
    const double *sigmas = view->layers[LAYER_SIGMA];
    SCOPED(text_free) Text caption = {0};
    SCOPED(picture_free) Picture picture = {0};
    if (values == NULL)
        return DRAPE_OK;
    add_caption(header, k, &caption);
    if (!is_one_number(&header->terms.items[k])) {
        TRY(view_picture(view, &(Style){0}, &picture));
        return html_figure(page, &picture, text_string(&caption));
    }
    text_add(&caption, " It is %.4g", values[0]);
    if (sigmas)
        text_add(&caption, " ± %.2g", sigmas[0]);
    html_element(page, "p", "%s everywhere.", text_string(&caption));
    return DRAPE_OK;
}

Status page_add_terms(const Fit *fit, const FitStatistics *statistics, const TermViews *terms, Text *page)
{
    const ModelHeader *header = &fit->model->header;
    int order[MAX_TERMS];
    const int count = term_report_order(&header->terms, order);
    if (count < 2)
        return DRAPE_OK;
    text_add(page, "<h2>Its terms</h2>\n<table "
                   "class=\"terms\">\n<tr><th>Term<th>Knots<th>Coefficients<th>edf<th>Smoothing\n");
    for (int i = 0; i < count; i++) {
        const TermFigures figures = term_report_figures(fit, statistics, order[i]);
        add_row(&header->terms.items[order[i]], &figures, page);
    }
    text_add(page, "</table>\n");
    for (int i = 0; i < count; i++)
        TRY(add_view(header, order[i], &terms->views[order[i]], page));
    return DRAPE_OK;
}
