#include "estimate/fit.h"

#include "estimate/adjustment.h"
#include "estimate/diagnosis.h"
#include "estimate/knot_plan.h"

#include <inttypes.h>

/* What a rank spends on one stencil entry, all solver steps together, over what it spends on one point. */
static const double ENTRY_WORK_IN_POINTS = 4;

typedef struct Fit {
    Model *model;
    Source source;
    KnotPlan knots;
    Settings settings;
    Cloud cloud;
    Patch patch;
    Adjustment adjustment;
} Fit;

static void fit_free(Fit *fit)
{
    adjustment_free(&fit->adjustment);
    cloud_free(&fit->cloud);
    patch_free(&fit->patch);
    knot_plan_free(&fit->knots);
    source_free(&fit->source);
}

static Status plan_memory(Fit *fit, double share)
{
    const Status status = budget_make(&fit->adjustment.budget, &fit->settings, &fit->model->header.space,
                                      fit->model->team.size, share);
    return knot_plan_blame(&fit->knots, status);
}

/* Comes before the reading if the options allow, so that a job too big is refused at once. */
static Status make_space(Fit *fit)
{
    TRY(team_agree(&fit->model->team, knot_plan_build(&fit->knots, &fit->model->header.space)));
    return plan_memory(fit, 1.0 / fit->model->team.size);
}

static Status refuse_no_points(const Fit *fit)
{
    const Tally *tally = &fit->cloud.survey.tally;
    return REFUSE("%s: no usable points: of %" PRId64 " rows, %" PRId64 " are missing, %" PRId64
                  " outside the region and %" PRId64 " without weight; check %s with 'drape info'",
                  source_name(&fit->source), tally->rows, tally->missing, tally->outside, tally->filtered,
                  tally->outside > 0 ? "--region against the data's extent" : "the columns");
}

static Status read_points(Fit *fit)
{
    const bool region_is_given = knot_plan_is_complete(&fit->knots);
    if (region_is_given)
        TRY(make_space(fit));
    Sieve sieve;
    TRY(sieve_create(&sieve, &fit->source));
    for (int a = 0; a < sieve.shape.axes; a++)
        sieve.region[a] = knot_plan_interval(&fit->knots, a);
    TRY(cloud_survey(&fit->cloud, &fit->source, &sieve,
                     region_is_given ? fit->adjustment.budget.point_bytes
                                     : budget_for_survey(&fit->settings)));
    const Survey *survey = &fit->cloud.survey;
    if (survey->tally.points == 0)
        return refuse_no_points(fit);
    if (region_is_given)
        return DRAPE_OK;
    TRY(knot_plan_complete(&fit->knots, survey->low, survey->high));
    return make_space(fit);
}

static double largest_share(const Model *model, const int reach[MAX_AXES])
{
    const Space *space = &model->header.space;
    const Box window = patch_widen(space, &model->partition.boxes[model->team.rank], reach);
    return team_max(&model->team, (double)box_volume(&window)) / space_size(space);
}

static Status divide_work(Fit *fit)
{
    Model *model = fit->model;
    const Space *space = &model->header.space;
    int reach[MAX_AXES];
    penalty_reach(&fit->settings.penalty, space, reach);
    const Box distances = stencil_distances(reach);
    const double point_work = 1 / (ENTRY_WORK_IN_POINTS * (double)box_volume(&distances));
    TRY(survey_partition(&fit->cloud.survey, &model->team, space, point_work, &model->partition));
    if (plan_memory(fit, largest_share(model, reach)) != DRAPE_OK) {
        /* Points can be streamed and equations cannot, so where memory is short only the equations count. */
        partition_free(&model->partition);
        TRY(survey_partition(&fit->cloud.survey, &model->team, space, 0, &model->partition));
        TRY(plan_memory(fit, largest_share(model, reach)));
    }
    TRY(patch_create(&fit->patch, &model->team, space, &model->partition, reach));
    return cloud_place(&fit->cloud, &fit->patch, survey_mean(&fit->cloud.survey),
                       fit->adjustment.budget.point_bytes);
}

static Status adjust(Fit *fit, Stopwatch *watch)
{
    Adjustment *adjustment = &fit->adjustment;
    const Survey *survey = &fit->cloud.survey;
    adjustment->cloud = &fit->cloud;
    adjustment->frame = &fit->source.frame;
    adjustment->watch = watch;
    adjustment->penalty = fit->settings.penalty;
    adjustment->prior = isnan(fit->settings.prior) ? 0 : fit->settings.prior - fit->cloud.offset;
    TRY(adjustment_run(adjustment));
    const double value_range = survey->high[survey->shape.axes] - survey->low[survey->shape.axes];
    return diagnose_swings(&fit->patch, adjustment->frame, adjustment->coefficients,
                           value_range + fabs(adjustment->prior));
}

static Status fill_model(const Fit *fit)
{
    Model *model = fit->model;
    model->header.frame = fit->source.frame;
    TRY(model_allocate(model));
    box_copy(&model->box, &fit->patch.window.box, fit->adjustment.local.values, &model->box,
             model->coefficients);
    const int64_t count = box_volume(&model->box);
    for (int64_t i = 0; i < count; i++)
        model->coefficients[i] += fit->cloud.offset;
    options_describe(fit->source.request.options, &model->header.command_line);
    return model->header.command_line.status;
}

static FitFigures collect_figures(const Fit *fit)
{
    const Adjustment *adjustment = &fit->adjustment;
    const double points = (double)fit->cloud.survey.tally.points;
    FitFigures figures = {
        .tally = fit->cloud.survey.tally,
        .penalty = adjustment->penalty,
        .prior = isnan(fit->settings.prior) ? fit->cloud.offset : fit->settings.prior,
        .edf = penalty_is_zero(&adjustment->penalty) ? space_size(&fit->model->header.space) : (double)NAN,
        .wssr = adjustment->weighted_squares,
        .rms = sqrt(adjustment->squares / points),
        .method = adjustment->budget.solver.method,
        .convergence = adjustment->convergence,
        .kernel = kernels_active()->name,
        .streamed = fit->cloud.state == CLOUD_ON_DISK,
    };
    figures.redundancy = points - figures.edf;
    figures.sigma0 = figures.redundancy > 0 ? sqrt(figures.wssr / figures.redundancy) : (double)NAN;
    return figures;
}

Status fit_model(Model *model, const SourceRequest *request, Stopwatch *watch, FitFigures *figures)
{
    SCOPED(fit_free) Fit fit = {.model = model};
    TRY(source_open(&fit.source, &model->team, request));
    TRY(knot_plan_create(&fit.knots, request->options, &fit.source.frame));
    TRY(settings_parse(&fit.settings, &model->team, request->options, &fit.source.frame));
    TRY(budget_check_floor(&fit.settings));
    TRY(read_points(&fit));
    stopwatch_lap(watch, "read");
    TRY(divide_work(&fit));
    TRY(adjust(&fit, watch));
    *figures = collect_figures(&fit);
    return team_agree(&model->team, fill_model(&fit));
}
