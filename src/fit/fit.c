#include "fit/fit.h"

#include "estimate/knots/density.h"
#include "estimate/loop/estimator_checkpoint.h"
#include "fit/fit_statistics.h"
#include "fit/fit_terms.h"
#include "input/source/advice.h"
#include "input/source/no_points.h"
#include "points/used_groups.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_REFINEMENTS = 3 };

/* What a rank spends on one stencil entry, all solver steps together, over what it spends on one point. */
static const double ENTRY_WORK_IN_POINTS = 4;

static Adjustment *adjustment_of(Fit *fit)
{
    return &fit->estimator.adjustment;
}

static Status plan_memory(Fit *fit, double share)
{
    const Status status = resource_plan_make(&fit->resources, &fit->settings, &fit->model->header.space,
                                             fit->model->comm.size, share);
    if (fit->request->purpose == PURPOSE_FORECAST)
        return DRAPE_OK;
    return fit->request->parts ? error_locate(status, "%s", source_name(fit->source))
                               : knot_plan_blame(&fit->knots, status);
}

/* Comes before the reading if the options allow, so that a job too big is refused at once. */
static Status make_space(Fit *fit)
{
    TRY(comm_agree(&fit->model->comm, knot_plan_build(&fit->knots, &fit->model->header.space)));
    TRY(tls_check_space(&fit->tls, &fit->model->header.space, &fit->source->frame));
    TRY(fit_terms_plan(fit));
    return plan_memory(fit, 1.0 / fit->model->comm.size);
}

/* Random signs, verdicts and the covariance matrix all go by the row. */
static bool needs_rows(const FitSettings *settings, const Source *source)
{
    return settings->errors != ERRORS_NONE || choices_are_open(&settings->choices) ||
           source_is_grouped(source) || source->request.settings.reader.has_covariance;
}

/* Only an automatic smoothing tells whether the knots limit the detail. */
static bool knots_follow_edf(const Fit *fit)
{
    const Choices *choices = &fit->settings.choices;
    const bool is_plain_fit = fit->request->purpose == PURPOSE_MODEL && !fit->request->curve &&
                              !fit->linearisation.renew && !fit->settings.covariance &&
                              !term_settings_ask_for_sum(&fit->settings.terms);
    const bool has_even_knots = !axis_plans_have_rule(fit->request->knots.axes, KNOTS_QUANTILE);
    return is_plain_fit && has_even_knots && choices->rule != RULE_GIVEN && !choices->kappa &&
           fit->refinement.count < MOST_REFINEMENTS;
}

/* Finer knots must be notably finer, and leave the points, the errors and an uneven partition their room. */
static Status check_refinement(Fit *fit, const KnotPlan *finer)
{
    const Comm *comm = &fit->model->comm;
    SCOPED(space_free) Space present = {0};
    SCOPED(space_free) Space next = {0};
    ResourcePlan plan;
    TRY(comm_agree(comm, knot_plan_build(&fit->knots, &present)));
    if (comm_agree(comm, knot_plan_build(finer, &next)) != DRAPE_OK ||
        space_size(&next) < 1.2 * space_size(&present))
        return DRAPE_OK;
    const Status status =
        resource_plan_make(&plan, &fit->settings, &next, comm->size, fmin(1.5 / comm->size, 1));
    fit->may_refine =
        status == DRAPE_OK && (plan.errors != ERRORS_NONE || fit->settings.errors == ERRORS_NONE);
    return DRAPE_OK;
}

static Status choose_default_knots(Fit *fit)
{
    for (int a = 0; a < fit->knots.frame->count; a++)
        fit->chose_knots = fit->chose_knots || axis_plan_is_open(&fit->knots.axes[a]);
    if (!fit->chose_knots)
        return DRAPE_OK;
    if (fit->settings.terms.surface != 0) {
        fit_terms_choose_cells(fit);
        return DRAPE_OK;
    }
    int saved = 0;
    TRY(estimator_checkpoint_find_refinements(fit->request->checkpoint, &fit->settings, &fit->store.summary,
                                              &saved));
    fit->refinement.count = (int)max64(fit->refinement.count, saved);
    KnotPlan finer;
    TRY(density_choose_cells(&fit->knots, &fit->store, fit->refinement.count, &finer));
    return knots_follow_edf(fit) ? check_refinement(fit, &finer) : DRAPE_OK;
}

static Status read_points(Fit *fit)
{
    const bool region_is_given = knot_plan_is_complete(&fit->knots) && !fit_terms_await_points(fit);
    if (!region_is_given && fit->request->purpose == PURPOSE_PART)
        return REFUSE("parts must share their knots, so give --region for every axis, and --cells, --spacing "
                      "or --knots");
    if (region_is_given)
        TRY(make_space(fit));
    PointBuilder builder;
    point_builder_create(&builder, fit->source);
    for (int a = 0; a < builder.shape.axes; a++)
        builder.region[a] = knot_plan_interval(&fit->knots, a);
    if (fit->gls.rows > 0)
        builder.shape.common_weight = fit->gls.common_weight;
    builder.wants_digest =
        fit->request->purpose == PURPOSE_PART || checkpoint_is_on(fit->request->checkpoint);
    const bool has_resources = region_is_given && fit->request->purpose != PURPOSE_FORECAST;
    TRY(point_store_summarise(&fit->store, fit->source, &builder, needs_rows(&fit->settings, fit->source),
                              has_resources ? fit->resources.point_bytes
                                            : resource_plan_first_pass_bytes(&fit->settings)));
    const PointSummary *summary = &fit->store.summary;
    const bool is_sample = source_share_read(fit->source) < 1;
    if (summary->row_counts.points == 0) {
        return fit->request->purpose == PURPOSE_PART || (is_sample && region_is_given)
                   ? DRAPE_OK
                   : no_points_refuse(fit->source, source_name(fit->source), &summary->row_counts);
    }
    if (!fit->has_read_before) {
        const Footprint footprint = point_summary_footprint(summary);
        TRY(advise_on_points(fit->source, &builder, &footprint));
    }
    point_summary_scale(&fit->store.summary, 1 / source_share_read(fit->source));
    if (region_is_given)
        return DRAPE_OK;
    TRY(knot_plan_complete(&fit->knots, summary->low, summary->high));
    TRY(choose_default_knots(fit));
    return make_space(fit);
}

static Status read_parts(Fit *fit)
{
    const PartHeader *all = &fit->request->parts->all;
    TRY(settings_for_partial_normals(&fit->settings, all->variance_is_known, all->rhs_count));
    TRY(comm_agree(&fit->model->comm, space_copy(&fit->model->header.space, &all->space)));
    TRY(fit_terms_plan(fit));
    point_store_without_points(&fit->store, fit->source, &all->space);
    return part_set_summarise(fit->request->parts, &fit->store.summary);
}

static double largest_share(const Model *model, const int stencil_width[MAX_AXES])
{
    const Space *space = &model->header.space;
    const Box ghosted = subdomain_widen(space, &model->partition.boxes[model->comm.rank], stencil_width);
    return comm_max(&model->comm, (double)box_volume(&ghosted)) / space_size(space);
}

static Status divide_work(Fit *fit)
{
    Model *model = fit->model;
    const Space *space = &model->header.space;
    int stencil_width[MAX_AXES];
    penalty_stencil_width(&fit->settings.widest, space, stencil_width);
    const Box distances = stencil_distances(stencil_width);
    const double point_work = 1 / (ENTRY_WORK_IN_POINTS * (double)box_volume(&distances));
    TRY(point_summary_partition(&fit->store.summary, &model->comm, space, point_work, &model->partition));
    fit->largest_share = largest_share(model, stencil_width);
    fit_terms_count_cost(fit);
    if (fit->request->purpose == PURPOSE_FORECAST)
        return DRAPE_OK;
    if (plan_memory(fit, fit->largest_share) != DRAPE_OK) {
        /* Points can be streamed and equations cannot, so where memory is short only the equations count. */
        partition_free(&model->partition);
        TRY(point_summary_partition(&fit->store.summary, &model->comm, space, 0, &model->partition));
        TRY(plan_memory(fit, largest_share(model, stencil_width)));
    }
    TRY(keep_used_groups(&fit->store));
    TRY(fit_terms_centre_covariates(fit));
    TRY(subdomain_create(&fit->subdomain, &model->comm, space, &model->partition, stencil_width));
    return point_store_place(&fit->store, &fit->subdomain, &fit->linearisation.foot_map,
                             point_summary_mean(&fit->store.summary), fit->resources.point_bytes);
}

static void add_terms(const Fit *fit, AdjustmentSettings *settings)
{
    const double shift = fit->settings.terms.shift;
    settings->terms = fit->model->header.terms.count > 0 ? &fit->model->header.terms : NULL;

    settings->shift_weight = shift > 0 ? 1 / (shift * shift) : 0;
    memcpy(settings->named_weights, fit->settings.named_weights, sizeof settings->named_weights);
}

static Status prepare_adjustment(Fit *fit)
{
    Adjustment *adjustment = adjustment_of(fit);
    const FitSettings *settings = &fit->settings;
    const int64_t biases = settings->bias > 0 ? fit->store.groups.count : 0;
    const Refinement *refinement = &fit->refinement;
    const bool goes_on = refinement->search.trials > 0;
    const double bias_weight = biases > 0 ? 1 / (settings->bias * settings->bias) : 0;
    AdjustmentSettings adjustment_settings = {
        .frame = &fit->source->frame,
        .checkpoint = fit->request->checkpoint,
        .resources = fit->resources,
        .penalty = goes_on ? refinement->penalty : settings->penalty,
        .prior = isnan(settings->prior) ? 0 : settings->prior - fit->store.offset,

        .bias_weight = goes_on ? refinement->bias_weight : bias_weight};
    add_terms(fit, &adjustment_settings);
    TRY(adjustment_create(adjustment, &fit->store, &fit->subdomain, &adjustment_settings));
    if (fit->gls.rows > 0) {
        TRY(dense_gls_check(&fit->gls, fit->store.summary.row_counts.rows,
                            space_size(fit->subdomain.space) + (double)biases));
        adjustment->data.gls = &fit->gls;
    }
    if (fit->request->parts) {
        TRY(part_set_sum(fit->request->parts, &adjustment->data.equations, fit->store.offset));
        adjustment->data.partial = &fit->request->parts->partial;
        stopwatch_lap(fit->watch, "read");
    }
    if (fit->gls.rows > 0 && !fit->gls.is_of_conditions && settings_seek_blunders(settings)) {
        TRY(dense_gls_weigh_rows(&fit->gls));
        adjustment->data.weighting.row_factors = fit->gls.row_factors;
    }
    if (fit->request->curve && fit->request->curve->settings.pins_ends)
        return pseudo_pin(&fit->pseudo, &fit->request->curve->pins, adjustment);
    return settings->pseudo ? pseudo_create(&fit->pseudo, settings, adjustment) : DRAPE_OK;
}

/* The ordinary fit has worked, so the points are not at fault as they were observed. */
static Status blame_moves(const Fit *fit, Status status)
{
    const int iterations = fit->tls.iterations + fit->orthogonal.iterations;
    if (status != DRAPE_BAD_INPUT || iterations == 0)
        return status;
    return error_locate(status, "where iteration %d of --%s has moved the points", iterations,
                        fit->tls.settings.is_wanted ? "tls" : "orthogonal");
}

/* Points that all share a coordinate are the likely cause of equations that cannot be solved. */
static Status blame_flat_axis(const Fit *fit, Status status)
{
    const PointSummary *summary = &fit->store.summary;
    for (int a = 0; a < summary->shape.axes && status == DRAPE_BAD_INPUT; a++) {
        if (summary->low[a] == summary->high[a])
            return error_locate(status, "all points have %s = %.15g", frame_axis_name(&fit->source->frame, a),
                                summary->low[a]);
    }
    return status;
}

static Status adjust(Fit *fit)
{
    const Adjustment *adjustment = adjustment_of(fit);
    const PointSummary *summary = &fit->store.summary;
    estimator_create(&fit->estimator, &(EstimatorSettings){&fit->settings, fit->watch, fit->linearisation,
                                                           &fit->refinement, fit->may_refine});
    TRY(prepare_adjustment(fit));
    if (fit->request->purpose == PURPOSE_PART)
        return DRAPE_OK;
    TRY(blame_moves(fit, blame_flat_axis(fit, estimator_run(&fit->estimator))));
    if (fit->estimator.knots == KNOTS_OUTGROWN)
        return DRAPE_OK;
    TRY(fit_gather_groups(fit));
    TRY(fit_terms_advise(fit));
    TRY(orthogonal_conclude(&fit->orthogonal, adjustment_of(fit)));
    const double low = summary->low[summary->shape.axes];
    const double high = summary->high[summary->shape.axes];
    if (settings_seek_blunders(&fit->settings) && !fit->model->header.terms.has_surface)
        TRY(diagnose_drowning(&fit->subdomain, adjustment->unknowns, fit->store.offset,
                              -low > high ? low : high));
    if (fit->settings.pseudo)
        return DRAPE_OK;
    return diagnose_swings(&fit->subdomain, adjustment->frame, adjustment->unknowns,
                           high - low + fabs(adjustment->prior));
}

static Status create_noise_model(Fit *fit)
{
    const Curve *curve = fit->request->curve;
    const char *covariance = fit->settings.covariance;
    Linearisation *linearisation = &fit->linearisation;
    TRY(tls_create(&fit->tls, &fit->request->tls, fit->source, covariance, &fit->gls, linearisation));
    if (curve && curve->settings.is_orthogonal) {
        /* The foot points apply the loss themselves, to whole distances. */
        orthogonal_create(&fit->orthogonal, fit->settings.loss, linearisation);
        fit->settings.loss = LOSS_SQUARES;
    }
    if (covariance == NULL || fit->tls.settings.is_wanted)
        return DRAPE_OK;
    return dense_gls_read(&fit->gls, &fit->model->comm, covariance);
}

Status fit_create(Fit *fit, const FitRequest *request, Model *model, Source *source, Stopwatch *watch)
{
    *fit = (Fit){
        .request = request, .model = model, .source = source, .watch = watch, .settings = request->settings};
    TRY(comm_agree(&model->comm, knot_plan_create(&fit->knots, &request->knots, &source->frame)));
    if (request->purpose == PURPOSE_PART)
        settings_for_part(&fit->settings);
    if (request->purpose != PURPOSE_FORECAST)
        TRY(resource_plan_check_floor(&fit->settings));
    if (request->purpose != PURPOSE_MODEL)
        knot_plan_make_even(&fit->knots, request->purpose != PURPOSE_SUMMARY);
    fit->settings.knots_are_few = knot_plan_follows_residuals(&fit->knots);
    return create_noise_model(fit);
}

Status fit_run(Fit *fit)
{
    TRY(fit->request->parts ? read_parts(fit) : read_points(fit));
    stopwatch_lap(fit->watch, "read");
    if (fit->request->purpose == PURPOSE_SUMMARY ||
        (fit->request->purpose == PURPOSE_PART && fit->store.summary.row_counts.points == 0))
        return DRAPE_OK;
    TRY(divide_work(fit));
    return fit->request->purpose == PURPOSE_FORECAST ? DRAPE_OK : adjust(fit);
}

static void hand_over_errors(Fit *fit)
{
    Covariance *covariance = &fit->model->covariance;
    const double factor = fit_error_factor(fit);
    *covariance = fit->estimator.cofactors.covariance;
    fit->estimator.cofactors.covariance.entries = NULL;
    covariance_scale(covariance, factor);
}

Status fit_fill_model(Fit *fit)
{
    Model *model = fit->model;
    model->header.frame = fit->source->frame;
    TRY(model_allocate(model));
    box_copy(&model->box, &fit->subdomain.ghosted.box, adjustment_of(fit)->local.values, &model->box,
             model->coefficients);
    const int64_t count = box_volume(&model->box);
    const double offset = model->header.terms.has_surface ? 0 : fit->store.offset;
    const int64_t row_length = max64(box_extent(&model->box, 0), 1);
    for (int64_t i = 0; i < count; i++)
        model->coefficients[i] +=
            offset + (fit->request->curve ? fit->request->curve->centre[i / row_length] : 0);
    if (fit->request->curve)
        model->header.frame.crs = fit->request->curve->input->frame.crs;
    const bool has_errors = fit_statistics(fit).errors != ERRORS_NONE;
    if (model->header.terms.count > 0)
        TRY(fit_terms_fill_model(fit, has_errors ? fit_error_factor(fit) : (double)NAN));
    else if (has_errors)
        hand_over_errors(fit);
    text_add(&model->header.command_line, "%s", text_string(&fit->request->command_line));
    return model->header.command_line.status;
}

void fit_free(Fit *fit)
{
    estimator_free(&fit->estimator);
    matrix_free(&fit->group_figures);
    pseudo_free(&fit->pseudo);
    dense_gls_free(&fit->gls);
    tls_free(&fit->tls);
    orthogonal_free(&fit->orthogonal);
    point_store_free(&fit->store);
    subdomain_free(&fit->subdomain);
    knot_plan_free(&fit->knots);
}

void fit_request_free(FitRequest *request)
{
    knot_settings_free(&request->knots);
    text_free(&request->command_line);
}
