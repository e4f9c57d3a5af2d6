#include "estimate/loop/estimator.h"

#include "base/core/log.h"
#include "base/mpi/interrupt.h"
#include "estimate/loop/estimator_checkpoint.h"
#include "estimate/loop/reweighting.h"
#include "estimate/statistics/errors.h"
#include "estimate/statistics/repeats.h"

enum { MOST_ROUNDS = 300, MOST_RECHECKS = 3 };

static const double FIRST_TOLERANCE = 1e-4;
static const double ROUND_TOLERANCE = 2e-2;

/* Reweighting minimises a parabola that lies above the loss, so any step up to twice as long still gains.
 * With correlations it does not. */
static const double L1_RELAXATION = 1.8;

/* Rejecting a point with less leaves Q as good as it was. */
static const double NOTABLE_LEVERAGE = 0.1;

static bool reweights(const Estimator *estimator)
{
    return estimator->linearisation.renew || settings_reweight(estimator->settings);
}

static Status tune(Estimator *estimator)
{
    const bool noise_has_fallen =
        estimator->searches > 0 && estimator_present_variance(estimator) < estimator->tuned_variance / 2;
    TRY(smoothing_search_run(&estimator->search, &estimator->adjustment, noise_has_fallen));
    stopwatch_lap(estimator->watch, "smoothing");
    estimator->edf = estimator->search.edf;
    estimator->searches++;
    return DRAPE_OK;
}

static Status prepare(Estimator *estimator, bool with_solver)
{
    TRY(observations_assemble(&estimator->adjustment.data));
    stopwatch_lap(estimator->watch, "assemble");
    if (!with_solver)
        return DRAPE_OK;
    TRY(adjustment_regularise(&estimator->adjustment));
    stopwatch_lap(estimator->watch, "setup");
    return DRAPE_OK;
}

static Status solve(Estimator *estimator, double tolerance)
{
    Adjustment *adjustment = &estimator->adjustment;
    TRY(checkpoint_offer(adjustment->checkpoint));
    TRY(prepare(estimator, !estimator->is_tuned));
    if (estimator->is_tuned)
        return tune(estimator);
    const bool relaxes = adjustment->data.weighting.loss == LOSS_L1 && adjustment->data.gls == NULL;
    TRY(adjustment_correct(adjustment, tolerance, relaxes ? L1_RELAXATION : 1));
    stopwatch_lap(estimator->watch, "solve");
    return DRAPE_OK;
}

static Status measure(Estimator *estimator)
{
    TRY(adjustment_measure(&estimator->adjustment));
    stopwatch_lap(estimator->watch, "residuals");
    estimator->tuned_variance =
        estimator->is_tuned ? estimator_present_variance(estimator) : estimator->tuned_variance;
    return DRAPE_OK;
}

/* Leaves the stage at STAGE_ROUND if there is anything to solve for. */
static Status plan_round(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    bool changed = false;
    TRY(estimator_reweight(estimator, &changed));
    if (!changed && (estimator->is_tuned || !estimator_may_search(estimator)))
        return DRAPE_OK;
    const bool has_drifted =
        fabs(log(estimator_present_variance(estimator) / estimator->tuned_variance)) > 0.7;
    estimator->is_tuned = estimator_may_search(estimator) && (!changed || has_drifted);
    estimator->weights_changed = changed;
    estimator->stage = STAGE_ROUND;
    adjustment->is_diagnosed = adjustment->is_diagnosed && !penalty_is_zero(&adjustment->penalty);
    return DRAPE_OK;
}

static Status solve_round(Estimator *estimator)
{
    TRY(solve(estimator, ROUND_TOLERANCE));
    if (estimator->is_tuned && estimator->search.has_moved)
        estimator->adjustment.step = INFINITY;
    else if (!estimator->weights_changed)
        estimator->adjustment.step = 0;
    estimator->rounds++;
    estimator->stage = STAGE_SOLVED;
    return measure(estimator);
}

static Status settle(Estimator *estimator)
{
    while (estimator->rounds < MOST_ROUNDS) {
        log_progress("reweighting", 1 - pow(0.8, (double)estimator->rounds));
        if (estimator->stage != STAGE_ROUND)
            TRY(plan_round(estimator));
        if (estimator->stage != STAGE_ROUND)
            return DRAPE_OK;
        TRY(solve_round(estimator));
    }
    log_warning("the weights had not settled after %d rounds; the last ones are used", MOST_ROUNDS);
    return DRAPE_OK;
}

/* The weights of L1 are no measure of its errors. Huber's are, but for its lower efficiency. */
static Status weigh_for_statistics(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    if (adjustment->data.weighting.loss != LOSS_L1)
        return DRAPE_OK;
    adjustment->data.weighting.loss = LOSS_HUBER;
    TRY(observations_assemble(&adjustment->data));
    return adjustment_regularise(adjustment);
}

/* Steps toward the errors that a checkpoint has kept hold only for the fit that was finished with them. */
static Status finish(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    if (estimator->stage != STAGE_FINISHED) {
        estimator->stage = STAGE_SETTLED;
        TRY(checkpoint_offer(adjustment->checkpoint));
        TRY(checkpoint_drop_steps(adjustment->checkpoint));
    }
    TRY(adjustment_finish(adjustment));
    estimator->stage = STAGE_FINISHED;
    stopwatch_lap(estimator->watch, "residuals");
    return checkpoint_save_state(adjustment->checkpoint);
}

static Status conclude(Estimator *estimator, bool finds_errors)
{
    Adjustment *adjustment = &estimator->adjustment;
    const bool has_errors = adjustment->resources.errors != ERRORS_NONE;
    const bool has_groups = adjustment->data.store->groups.count > 0;
    const bool is_plain = penalty_is_zero(&adjustment->penalty) && !adjustment_has_pseudo(adjustment) &&
                          adjustment->bias_weight == 0;
    TRY(finish(estimator));
    if (has_errors || has_groups)
        TRY(weigh_for_statistics(estimator));
    if (has_errors && finds_errors)
        TRY(errors_find(adjustment, estimator->settings->errors, &estimator->cofactors));
    else if (has_groups && !has_errors)
        TRY(errors_find_quickly(adjustment, &estimator->cofactors));
    if (has_groups || (has_errors && !is_plain))
        TRY(estimator_find_components(estimator));
    else if (!estimator->is_tuned)
        estimator->edf = NAN;
    estimator->edf = is_plain ? space_size(adjustment_subdomain(adjustment)->space) : estimator->edf;
    if (has_errors || has_groups)
        stopwatch_lap(estimator->watch, "errors");
    return DRAPE_OK;
}

/* A large fit has been snooped without leverages so far, which spares the points that have much. Q is found
 * anew only if one of those goes. */
static Status snoop_with_leverages(Estimator *estimator)
{
    estimator->cofactors_are_final = true;
    for (int check = 0; check < MOST_RECHECKS; check++) {
        const int64_t rounds = estimator->rounds;
        estimator->highest_leverage = 0;
        TRY(settle(estimator));
        if (estimator->rounds == rounds)
            break;
        const bool is_stale = estimator->highest_leverage > NOTABLE_LEVERAGE;
        TRY(conclude(estimator, is_stale));
        if (!is_stale)
            break;
    }
    return DRAPE_OK;
}

static Status solve_first(Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const int64_t iterations = adjustment->convergence.iterations;
    estimator->is_tuned = estimator_may_search(estimator);
    const Status status =
        solve(estimator, reweights(estimator) ? FIRST_TOLERANCE : adjustment->resources.solver.tolerance);
    /* What a stopped solve has reached needs only to be finished. */
    if (status == DRAPE_OK || (!estimator->is_tuned && adjustment->convergence.iterations > iterations))
        estimator->stage = STAGE_SOLVED;
    TRY(status);
    return reweights(estimator) ? measure(estimator) : DRAPE_OK;
}

/* Makes again what a checkpoint does not keep: the moved points, the equations and the misfit. */
static Status catch_up(Estimator *estimator)
{
    if (estimator->linearisation.renew && (estimator->rounds > 0 || estimator->stage == STAGE_ROUND))
        TRY(estimator_follow_points(estimator, &(bool){false}));
    if (estimator->stage == STAGE_ROUND)
        return DRAPE_OK;
    TRY(prepare(estimator, true));
    return reweights(estimator) && estimator->stage == STAGE_SOLVED ? measure(estimator) : DRAPE_OK;
}

static Status run_from_stage(Estimator *estimator)
{
    TRY(estimator->stage == STAGE_FIRST ? solve_first(estimator) : catch_up(estimator));
    if (reweights(estimator) && estimator->stage < STAGE_SETTLED)
        TRY(settle(estimator));
    TRY(conclude(estimator, true));
    if (estimator->settings->snoop_alpha > 0 && !errors_are_quick(&estimator->adjustment))
        TRY(snoop_with_leverages(estimator));
    if (!estimator->settings->knots_are_few || estimator->search.limit != LIMIT_FLOOR)
        smoothing_search_warn(&estimator->search);
    return DRAPE_OK;
}

Status estimator_run(Estimator *estimator)
{
    const FitSettings *settings = estimator->settings;
    Adjustment *adjustment = &estimator->adjustment;
    estimator->edf = NAN;
    estimator->search.choices = settings->choices;
    if (settings->choices.rule == RULE_REML ||
        (!settings->variance_is_known && settings->errors != ERRORS_NONE))
        TRY(repeats_count(adjustment));
    adjustment->wants_scales =
        estimator->linearisation.renew ? settings_seek_blunders(settings) : settings->loss != LOSS_SQUARES;
    TRY(estimator_checkpoint_restore(estimator));
    const Status status = run_from_stage(estimator);
    if (status != DRAPE_STOPPED)
        return status;
    TRY(checkpoint_save_state(adjustment->checkpoint));
    return interrupt_check(adjustment_subdomain(adjustment)->comm->mpi);
}

void estimator_free(Estimator *estimator)
{
    matrix_free(&estimator->saved_verdicts);
    variance_components_free(&estimator->components);
    cofactors_free(&estimator->cofactors);
    adjustment_free(&estimator->adjustment);
}
