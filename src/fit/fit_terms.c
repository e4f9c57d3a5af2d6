#include "fit/fit_terms.h"

#include "base/core/log.h"
#include "estimate/statistics/unresolved.h"

#include <math.h>

/* More cells in time would make the smoother's time lines dear. */
enum { MOST_DEFAULT_TIME_CELLS = 28 };
static const double POINTS_PER_CHANGE_CELL = 5;

/* The share of the finest coefficients that tracks come near, and the numbers that the solvers keep for each.
 */
static const double NEAR_SHARE = 0.7;
static const double NUMBERS_PER_COEFFICIENT = 450;
static const double SECONDS_PER_SOLVED_BYTE = 1.2e-8;

/* Of the residuals at one place and different times. */
static const double NOTABLE_CORRELATION = 0.4;

static double area_of(const Fit *fit)
{
    const AxisPlan *axes = fit->knots.axes;
    return (axes[0].high - axes[0].low) * (axes[1].high - axes[1].low);
}

/* Without a season, the change needs four cells a year to follow one. */
void fit_terms_choose_cells(Fit *fit)
{
    const TermSettings *settings = &fit->settings.terms;
    const double points = (double)fit->store.summary.row_counts.points;
    const double finest =
        isnan(settings->surface) ? terms_surface_spacing(points, area_of(fit)) : settings->surface;
    const double spacing = fmax(terms_change_spacing(points, area_of(fit)), 2 * finest);
    for (int a = 0; a < 2; a++) {
        AxisPlan *axis = &fit->knots.axes[a];
        if (axis_plan_is_open(axis))
            axis->cells = (int64_t)fmax((axis->high - axis->low) / spacing, 1);
    }
    AxisPlan *time = &fit->knots.axes[2];
    const double seasonal = time_is_in_years(&fit->source->frame)
                                ? (settings->has_season ? 2 : 4) * (time->high - time->low)
                                : MOST_DEFAULT_TIME_CELLS;
    const double sampled = points * spacing * spacing / (POINTS_PER_CHANGE_CELL * area_of(fit));
    if (axis_plan_is_open(time))
        time->cells = llround(fmax(fmin(fmin(seasonal, sampled), MOST_DEFAULT_TIME_CELLS), 1));
}

bool fit_terms_await_points(const Fit *fit)
{
    return isnan(fit->settings.terms.surface);
}

/* The coupling of each other spline with the first has a window of about 4 by 5 time lines for each
 * coefficient. */
static double bytes_of(const Terms *terms)
{
    const Space *first = &terms->items[0].space;
    const double window = 20 * (double)first->axes[2].size;
    double numbers = NUMBERS_PER_COEFFICIENT * terms_size(terms);
    for (int k = 1; k < terms->count; k++)
        numbers += fmax(NEAR_SHARE * window * space_size(&terms->items[k].space), 25 * space_size(first));
    return sizeof(double) * numbers;
}

/* A part holds a coupling as dense planes, one for each place in the widest window. */
static double part_bytes_of(const Terms *terms)
{
    const double widest_window = 25 * (double)terms->items[0].space.axes[2].size;
    double rows = 0;
    for (int k = 1; k < terms->count; k++)
        rows = fmax(rows, space_size(&terms->items[k].space));
    return sizeof(double) * widest_window * rows;
}

void fit_terms_count_cost(Fit *fit)
{
    const Terms *terms = &fit->model->header.terms;
    const GroupSettings groups = {fit->settings.bias > 0, fit->settings.terms.shift > 0};
    if (terms->count == 0)
        return;
    const double group_unknowns = (double)(fit->store.groups.count * group_settings_unknowns(&groups));
    const double lead = space_size(&terms->items[terms_lead(terms)].space);
    fit->settings.sum_cost = (SumCost){.coefficients = terms_size(terms),
                                       .beside_lead = terms_size_beside_lead(terms) + group_unknowns,
                                       .bytes = bytes_of(terms),
                                       .sample_bytes = sizeof(double) * (terms_size(terms) + lead),
                                       .part_bytes = part_bytes_of(terms),
                                       .seconds = SECONDS_PER_SOLVED_BYTE * bytes_of(terms)};
}

Status fit_terms_plan(Fit *fit)
{
    ModelHeader *header = &fit->model->header;
    if (!term_settings_ask_for_sum(&fit->settings.terms))
        return DRAPE_OK;
    const double surface = terms_surface_spacing((double)fit->store.summary.row_counts.points, area_of(fit));
    const PartSet *parts = fit->request->parts;
    TRY(comm_agree(&fit->model->comm,
                   parts ? terms_copy(&header->terms, &parts->all.terms)
                         : terms_plan(&header->terms, &fit->settings.terms, &header->space, surface)));
    header->selected_terms = terms_default_selection(&header->terms);
    fit_terms_count_cost(fit);
    return DRAPE_OK;
}

typedef struct CovariateSums {
    double weighted[MAX_COVARIATES];
    double low[MAX_COVARIATES];
    double high[MAX_COVARIATES];
} CovariateSums;

static void sum_covariates(void *context, const PointShape *shape, const double *points, int64_t count)
{
    CovariateSums *sums = context;
    for (const double *point = points; point < points + count * shape->width; point += shape->width) {
        for (int c = 0; c < shape->extras; c++) {
            const double covariate = point[shape->extra_slot + c];
            sums->weighted[c] += point_weight(shape, point) * covariate;
            sums->low[c] = fmin(sums->low[c], covariate);
            sums->high[c] = fmax(sums->high[c], covariate);
        }
    }
}

Status fit_terms_centre_covariates(Fit *fit)
{
    const Comm *comm = &fit->model->comm;
    Terms *terms = &fit->model->header.terms;
    CovariateSums sums = {0};
    if (terms->count == 0 || fit->store.shape.extras == 0)
        return DRAPE_OK;
    for (int c = 0; c < MAX_COVARIATES; c++) {
        sums.low[c] = INFINITY;
        sums.high[c] = -INFINITY;
    }
    TRY(point_store_preview(&fit->store, sum_covariates, &sums));
    for (Term *term = terms->items; term < terms->items + terms->count; term++) {
        if (term->multiplier != MULTIPLIER_COVARIATE)
            continue;
        term->mean = comm_sum(comm, sums.weighted[term->covariate]) / fit->store.summary.weight_sum;
        const double low = comm_min(comm, sums.low[term->covariate]);
        if (low == comm_max(comm, sums.high[term->covariate]))
            return REFUSE("--covariate %s: is %.15g at every point, so it explains nothing; leave it out",
                          term->name, low);
    }
    return DRAPE_OK;
}

Status fit_terms_fill_model(Fit *fit, double factor)
{
    Model *model = fit->model;
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const Terms *terms = &model->header.terms;
    for (int k = 1; k < terms->count; k++) {
        const SplineBlock *spline = &adjustment->sum.design.splines[k];
        const ModelTerm *own = &model->terms[k];
        box_copy(&own->box, &spline->subdomain->ghosted.box, adjustment->local_terms + spline->start,
                 &own->box, own->coefficients);
        for (int64_t i = 0; k == terms_lead(terms) && i < box_volume(&own->box); i++)
            own->coefficients[i] += fit->store.offset;
    }
    if (isnan(factor))
        return DRAPE_OK;
    SumCovariance *covariance = &model->sum_covariance;
    *covariance = fit->estimator.cofactors.sum;
    fit->estimator.cofactors.sum = (SumCovariance){0};
    sum_covariance_scale(covariance, factor);
    return DRAPE_OK;
}

/* A fit with nothing to estimate is spared the pass. */
Status fit_terms_advise(Fit *fit)
{
    const Space *space = &fit->model->header.space;
    const bool estimates = choices_are_open(&fit->settings.choices) || settings_reweight(&fit->settings);
    const bool could_have_surface =
        space->timed && space->count == 3 && !fit->model->header.terms.has_surface;
    if (!could_have_surface || !estimates || fit->request->purpose != PURPOSE_MODEL)
        return DRAPE_OK;
    double share = 0;
    TRY(unresolved_static_share(&fit->estimator.adjustment, &share));
    if (share >= NOTABLE_CORRELATION) {
        log_warning(
            "%.0f %% of the variance of the residuals stays at its place through time: relief that these "
            "knots cannot resolve, and that repeat tracks turn into false change; give --surface auto",
            100 * share);
    }
    return DRAPE_OK;
}
