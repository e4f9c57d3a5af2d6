#include "estimate/fit.h"

#include "estimate/density.h"
#include "estimate/figures.h"
#include "estimate/knot_placement.h"
#include "estimate/used_groups.h"
#include "input/advice.h"

#include <inttypes.h>

/* What a rank spends on one stencil entry, all solver steps together, over what it spends on one point. */
static const double ENTRY_WORK_IN_POINTS = 4;

static Adjustment *adjustment_of(Fit *fit)
{
    return &fit->estimator.adjustment;
}

static Status plan_memory(Fit *fit, double share)
{
    const Status status = budget_make(&adjustment_of(fit)->budget, &fit->settings, &fit->model->header.space,
                                      fit->model->team.size, share);
    if (fit->purpose == PURPOSE_FORECAST)
        return DRAPE_OK;
    return fit->parts ? error_locate(status, "%s", source_name(fit->source))
                      : knot_plan_blame(&fit->knots, status);
}

/* Comes before the reading if the options allow, so that a job too big is refused at once. */
static Status make_space(Fit *fit)
{
    TRY(team_agree(&fit->model->team, knot_plan_build(&fit->knots, &fit->model->header.space)));
    TRY(total_check_space(&fit->total, &fit->model->header.space, &fit->source->frame));
    return plan_memory(fit, 1.0 / fit->model->team.size);
}

static Status refuse_no_points(const Fit *fit)
{
    const Tally *tally = &fit->cloud.survey.tally;
    return REFUSE("%s: no usable points: of %" PRId64 " rows, %" PRId64 " are missing, %" PRId64
                  " outside the region and %" PRId64 " without weight; check %s with 'drape info'",
                  source_name(fit->source), tally->rows, tally->missing, tally->outside, tally->filtered,
                  tally->outside > 0 ? "--region against the data's extent" : "the columns");
}

/* Random signs, verdicts and the covariance matrix all go by the row. */
static bool needs_rows(const Settings *settings, const Source *source)
{
    return settings->errors != ERRORS_NONE || choices_are_open(&settings->choices) ||
           source_is_grouped(source) || option_given(source->request.options, OPTION_COVARIANCE);
}

static Status read_points(Fit *fit)
{
    const bool region_is_given = knot_plan_is_complete(&fit->knots);
    if (!region_is_given && fit->purpose == PURPOSE_PART)
        return REFUSE("parts must share their knots, so give --region for every axis, and --cells, --spacing "
                      "or --knots");
    if (region_is_given)
        TRY(make_space(fit));
    Sieve sieve;
    TRY(sieve_create(&sieve, fit->source));
    for (int a = 0; a < sieve.shape.axes; a++)
        sieve.region[a] = knot_plan_interval(&fit->knots, a);
    if (fit->correlation.rows > 0)
        sieve.shape.common_weight = fit->correlation.common_weight;
    sieve.wants_digest = fit->purpose == PURPOSE_PART || checkpoint_is_on(fit->checkpoint);
    const bool has_budget = region_is_given && fit->purpose != PURPOSE_FORECAST;
    TRY(cloud_survey(&fit->cloud, fit->source, &sieve, needs_rows(&fit->settings, fit->source),
                     has_budget ? adjustment_of(fit)->budget.point_bytes
                                : budget_for_survey(&fit->settings)));
    const Survey *survey = &fit->cloud.survey;
    const bool is_sample = source_share_read(fit->source) < 1;
    if (survey->tally.points == 0)
        return fit->purpose == PURPOSE_PART || (is_sample && region_is_given) ? DRAPE_OK
                                                                              : refuse_no_points(fit);
    TRY(advise_on_points(
        fit->source, &sieve,
        &(Footprint){survey->tally.points, survey->low, survey->high, survey->sample, survey->sample_count}));
    survey_scale(&fit->cloud.survey, 1 / source_share_read(fit->source));
    if (region_is_given)
        return DRAPE_OK;
    TRY(knot_plan_complete(&fit->knots, survey->low, survey->high));
    TRY(density_choose_cells(&fit->knots, &fit->cloud, &fit->chose_knots));
    return make_space(fit);
}

static Status read_parts(Fit *fit)
{
    const PartHeader *all = &fit->parts->all;
    TRY(settings_for_sums(&fit->settings, fit->options, all->variance_is_known, all->noise_count));
    TRY(team_agree(&fit->model->team, space_copy(&fit->model->header.space, &all->space)));
    cloud_without_points(&fit->cloud, fit->source, &all->space);
    return part_set_survey(fit->parts, &fit->cloud.survey);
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
    penalty_reach(&fit->settings.widest, space, reach);
    const Box distances = stencil_distances(reach);
    const double point_work = 1 / (ENTRY_WORK_IN_POINTS * (double)box_volume(&distances));
    TRY(survey_partition(&fit->cloud.survey, &model->team, space, point_work, &model->partition));
    fit->largest_share = largest_share(model, reach);
    if (fit->purpose == PURPOSE_FORECAST)
        return DRAPE_OK;
    if (plan_memory(fit, fit->largest_share) != DRAPE_OK) {
        /* Points can be streamed and equations cannot, so where memory is short only the equations count. */
        partition_free(&model->partition);
        TRY(survey_partition(&fit->cloud.survey, &model->team, space, 0, &model->partition));
        TRY(plan_memory(fit, largest_share(model, reach)));
    }
    TRY(keep_used_groups(&fit->cloud));
    TRY(patch_create(&fit->patch, &model->team, space, &model->partition, reach));
    fit->cloud.relay.mover = fit->estimator.linearisation.mover;
    return cloud_place(&fit->cloud, &fit->patch, survey_mean(&fit->cloud.survey),
                       adjustment_of(fit)->budget.point_bytes);
}

static Status prepare_adjustment(Fit *fit)
{
    Adjustment *adjustment = adjustment_of(fit);
    const Settings *settings = &fit->settings;
    const int64_t biases = settings->bias > 0 ? fit->cloud.groups.count : 0;
    adjustment->frame = &fit->source->frame;
    adjustment->penalty = settings->penalty;
    adjustment->prior = isnan(settings->prior) ? 0 : settings->prior - fit->cloud.offset;
    adjustment->bias_weight = biases > 0 ? 1 / (settings->bias * settings->bias) : 0;
    if (fit->correlation.rows > 0) {
        TRY(correlation_check(&fit->correlation, fit->cloud.survey.tally.rows,
                              space_size(fit->patch.space) + (double)biases));
        adjustment->data.correlation = &fit->correlation;
    }
    adjustment->checkpoint = fit->checkpoint;
    if (fit->parts) {
        TRY(part_set_sum(fit->parts, &fit->patch, fit->cloud.offset));
        adjustment->data.sums = &fit->parts->sums;
        stopwatch_lap(fit->watch, "read");
    }
    TRY(adjustment_create(adjustment, &fit->cloud, biases));
    if (fit->correlation.rows > 0 && !fit->correlation.is_of_conditions && settings_seek_blunders(settings)) {
        TRY(correlation_weigh_rows(&fit->correlation));
        adjustment->data.weighting.row_factors = fit->correlation.row_factors;
    }
    if (option_switch(fit->options, OPTION_PIN_ENDS))
        return pseudo_pin(&fit->pseudo, &fit->curve->pins, adjustment);
    return settings->pseudo ? pseudo_create(&fit->pseudo, settings, adjustment) : DRAPE_OK;
}

/* The ordinary fit has worked, so the points are not at fault as they were observed. */
static Status blame_moves(const Fit *fit, Status status)
{
    const int iterations = fit->total.iterations + fit->orthogonal.iterations;
    if (status != DRAPE_BAD_INPUT || iterations == 0)
        return status;
    return error_locate(status, "where iteration %d of --%s has moved the points", iterations,
                        fit->total.is_wanted ? "tls" : "orthogonal");
}

/* Points that all share a coordinate are the likely cause of equations that cannot be solved. */
static Status blame_flat_axis(const Fit *fit, Status status)
{
    const Survey *survey = &fit->cloud.survey;
    for (int a = 0; a < survey->shape.axes && status == DRAPE_BAD_INPUT; a++) {
        if (survey->low[a] == survey->high[a])
            return error_locate(status, "all points have %s = %.15g", frame_axis_name(&fit->source->frame, a),
                                survey->low[a]);
    }
    return status;
}

static Status adjust(Fit *fit)
{
    const Adjustment *adjustment = adjustment_of(fit);
    const Survey *survey = &fit->cloud.survey;
    fit->estimator.settings = &fit->settings;
    fit->estimator.watch = fit->watch;
    TRY(prepare_adjustment(fit));
    if (fit->purpose == PURPOSE_PART)
        return DRAPE_OK;
    TRY(blame_moves(fit, blame_flat_axis(fit, estimator_run(&fit->estimator))));
    TRY(orthogonal_conclude(&fit->orthogonal, adjustment_of(fit)));
    const double low = survey->low[survey->shape.axes];
    const double high = survey->high[survey->shape.axes];
    if (settings_seek_blunders(&fit->settings))
        TRY(diagnose_drowning(&fit->patch, adjustment->unknowns, fit->cloud.offset,
                              -low > high ? low : high));
    if (fit->settings.pseudo)
        return DRAPE_OK;
    return diagnose_swings(&fit->patch, adjustment->frame, adjustment->unknowns,
                           high - low + fabs(adjustment->prior));
}

static Status read_noise_model(Fit *fit)
{
    const char *covariance = option_text(fit->options, OPTION_COVARIANCE);
    TRY(total_create(&fit->total, fit->source, fit->options, &fit->correlation,
                     &fit->estimator.linearisation));
    TRY(orthogonal_create(&fit->orthogonal, fit->options, &fit->estimator.linearisation));
    if (covariance == NULL || fit->total.is_wanted)
        return DRAPE_OK;
    return correlation_read(&fit->correlation, &fit->model->team, covariance);
}

Status fit_run(Fit *fit)
{
    TRY(knot_plan_create(&fit->knots, fit->options, &fit->source->frame));
    TRY(settings_parse(&fit->settings, fit->source, fit->options));
    if (fit->purpose == PURPOSE_PART)
        settings_for_part(&fit->settings);
    if (fit->purpose != PURPOSE_FORECAST)
        TRY(budget_check_floor(&fit->settings));
    TRY(read_noise_model(fit));
    if (fit->purpose != PURPOSE_MODEL)
        knot_plan_make_even(&fit->knots, fit->purpose != PURPOSE_SURVEY);
    fit->settings.knots_are_few = knot_plan_follows_residuals(&fit->knots);
    TRY(knot_placement_run(fit));
    TRY(fit->parts ? read_parts(fit) : read_points(fit));
    stopwatch_lap(fit->watch, "read");
    if (fit->purpose == PURPOSE_SURVEY ||
        (fit->purpose == PURPOSE_PART && fit->cloud.survey.tally.points == 0))
        return DRAPE_OK;
    TRY(divide_work(fit));
    return fit->purpose == PURPOSE_FORECAST ? DRAPE_OK : adjust(fit);
}

static void hand_over_errors(Fit *fit)
{
    Covariance *covariance = &fit->model->covariance;
    const double factor = fit_error_factor(fit);
    *covariance = fit->estimator.cofactors.covariance;
    fit->estimator.cofactors.covariance.entries = NULL;
    const int64_t count = box_volume(&covariance->box);
    for (int64_t i = 0; i < count; i++)
        covariance->entries[i] *= factor;
}

Status fit_fill_model(Fit *fit)
{
    Model *model = fit->model;
    model->header.frame = fit->source->frame;
    TRY(model_allocate(model));
    box_copy(&model->box, &fit->patch.window.box, adjustment_of(fit)->local.values, &model->box,
             model->coefficients);
    const int64_t count = box_volume(&model->box);
    const int64_t row_length = max64(box_extent(&model->box, 0), 1);
    for (int64_t i = 0; i < count; i++)
        model->coefficients[i] += fit->cloud.offset + (fit->curve ? fit->curve->centre[i / row_length] : 0);
    if (fit->curve)
        model->header.frame.crs = fit->curve->input->frame.crs;
    if (fit_figures(fit).errors != ERRORS_NONE)
        hand_over_errors(fit);
    options_describe(fit->options, &model->header.command_line);
    return model->header.command_line.status;
}

void fit_free(Fit *fit)
{
    estimator_free(&fit->estimator);
    pseudo_free(&fit->pseudo);
    correlation_free(&fit->correlation);
    total_free(&fit->total);
    orthogonal_free(&fit->orthogonal);
    cloud_free(&fit->cloud);
    patch_free(&fit->patch);
    knot_plan_free(&fit->knots);
}
