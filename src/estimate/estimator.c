#include "estimate/estimator.h"

#include "base/distributions.h"
#include "base/interrupt.h"
#include "base/log.h"
#include "estimate/errors.h"
#include "estimate/progress.h"
#include "estimate/repeats.h"
#include "estimate/snooping.h"
#include "solve/cost.h"

#include <inttypes.h>

enum { MOST_ROUNDS = 300, MOST_TUNINGS = 8, MOST_RECHECKS = 3 };

static const double FIRST_TOLERANCE = 1e-4;
static const double ROUND_TOLERANCE = 2e-2;

/* A fit that a round takes a moment to repeat is followed further than its errors would call for. */
static const double SMALL_POINTS = 1e5;
static const double SMALL_STENCIL_BYTES = 1e6;

/* Reweighting minimises a parabola that lies above the loss, so any step up to twice as long still gains.
 * With correlations it does not. */
static const double L1_RELAXATION = 1.8;

/* From here on the robust scale follows the median ever more slowly, since the two can chase each other. */
static const double EAGER_ROUNDS = 20;

/* Residuals of this part of the values move with the rounding of every solve, and never settle. */
static const double NOISELESS = 1e-8;

/* Rejecting a point with less leaves Q as good as it was. */
static const double NOTABLE_LEVERAGE = 0.1;

static bool is_small(const Estimator *estimator)
{
    const Patch *patch = adjustment_patch(&estimator->adjustment);
    return (double)estimator->adjustment.points <= SMALL_POINTS &&
           stencil_bytes(patch->space, patch->reach) <= SMALL_STENCIL_BYTES;
}

static bool reweighs(const Estimator *estimator)
{
    const Settings *settings = estimator->settings;
    return estimator->linearisation.renew || settings->loss != LOSS_SQUARES ||
           settings->estimates_variances || settings->snoop_alpha > 0;
}

static double redundancy_of(const Estimator *estimator)
{
    return (double)(estimator->adjustment.points - estimator->adjustment.repeats) - estimator->edf;
}

/* sigma0^2, but for repeats; too small while the edf are unknown. */
static double present_variance(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double redundancy = isnan(estimator->edf) ? (double)adjustment->points : redundancy_of(estimator);
    return redundancy > 1e-6 * (double)adjustment->points ? adjustment->misfit.weighted_squares / redundancy
                                                          : (double)NAN;
}

double estimator_variance_factor(const Estimator *estimator)
{
    return estimator->settings->variance_is_known ? 1 : present_variance(estimator);
}

/* A weighted residual as large as the values. */
static double value_scale(const Adjustment *adjustment)
{
    const double size = fabs(adjustment->data.cloud->offset) +
                        equations_largest(&adjustment->data.equations, adjustment->unknowns);
    return size * sqrt(adjustment->data.weight_sum / (double)adjustment->points);
}

/* A weighted residual that is nothing but rounding. */
static double rounding_scale(const Adjustment *adjustment)
{
    const SolverPlan *plan = &adjustment->budget.solver;
    return (plan->method == METHOD_DIRECT ? 1e-12 : plan->tolerance) * value_scale(adjustment);
}

static Status tune(Estimator *estimator)
{
    const bool noise_has_fallen =
        estimator->tunings > 0 && present_variance(estimator) < estimator->tuned_variance / 2;
    TRY(tuning_run(&estimator->tuning, &estimator->adjustment, noise_has_fallen));
    stopwatch_lap(estimator->watch, "smoothing");
    estimator->edf = estimator->tuning.edf;
    estimator->tunings++;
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
    const bool relaxes = adjustment->data.weighting.loss == LOSS_L1 && adjustment->data.correlation == NULL;
    TRY(adjustment_correct(adjustment, tolerance, relaxes ? L1_RELAXATION : 1));
    stopwatch_lap(estimator->watch, "solve");
    return DRAPE_OK;
}

static Status measure(Estimator *estimator)
{
    TRY(adjustment_measure(&estimator->adjustment));
    stopwatch_lap(estimator->watch, "residuals");
    estimator->tuned_variance = estimator->is_tuned ? present_variance(estimator) : estimator->tuned_variance;
    return DRAPE_OK;
}

static Status find_shares(Estimator *estimator)
{
    TRY(shares_find(&estimator->shares, &estimator->adjustment, &estimator->cofactors));
    estimator->edf = estimator->cofactors.covariance.entries ? estimator->shares.all.edf : estimator->edf;
    return DRAPE_OK;
}

/* The leverages that this round can afford, if it needs any. */
static Status update_leverages(Estimator *estimator)
{
    const Settings *settings = estimator->settings;
    const bool is_quick = errors_are_quick(&estimator->adjustment);
    const bool needs_edf = estimator->rounds == 0 && isnan(estimator->edf);
    if (estimator->cofactors_are_final)
        return settings->estimates_variances ? find_shares(estimator) : DRAPE_OK;
    if (!settings->estimates_variances && !(is_quick && (settings->snoop_alpha > 0 || needs_edf)))
        return DRAPE_OK;
    TRY(errors_find_quickly(&estimator->adjustment, &estimator->cofactors));
    TRY(find_shares(estimator));
    if (!is_quick || settings->snoop_alpha == 0)
        cofactors_free(&estimator->cofactors);
    stopwatch_lap(estimator->watch, "errors");
    return DRAPE_OK;
}

/* While blunders remain they bend the whole fit, so the bar starts at sigma0, and is lowered only while
 * nothing fails. */
static Status snoop(Estimator *estimator, bool *changed)
{
    const double critical = normal_critical_value(estimator->settings->snoop_alpha);
    const double factor = estimator_variance_factor(estimator);
    const double least = fmax(sqrt(factor), rounding_scale(&estimator->adjustment));
    const double sigma0 = sqrt(present_variance(estimator));
    Screening screening = {.pardon_below = critical * least};
    for (double bar = sigma0; !isnan(factor) && screening.changes == 0;) {
        const bool is_last = !(bar > 1.2 * least);
        screening.reject_above = critical * (is_last ? least : bar);
        TRY(snooping_screen(&estimator->adjustment, &estimator->cofactors, &screening));
        if (is_last)
            break;
        bar /= 2;
    }
    log_detail("snooping changed %" PRId64 " verdicts at sigma0 %.4g", screening.changes, sigma0);
    stopwatch_lap(estimator->watch, "tests");
    estimator->highest_leverage = fmax(estimator->highest_leverage, screening.highest_leverage);
    *changed = *changed || screening.changes > 0;
    return DRAPE_OK;
}

static double likely_edf(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double most_edf = fmin(space_size(adjustment_patch(adjustment)->space), (double)adjustment->points);
    return isnan(estimator->edf) ? most_edf / 2 : estimator->edf;
}

/* How far the last round moved the fit, in its standard errors. */
static double last_move(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    return sqrt(fabs(adjustment->step) / likely_edf(estimator)) / adjustment->data.weighting.scale;
}

static double next_scale(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double points = (double)adjustment->points;
    const double rounds = (double)estimator->rounds;
    const double last = adjustment->data.weighting.scale;
    const double shrinkage = isnan(estimator->edf) ? 1 : sqrt(fmax(redundancy_of(estimator) / points, 0.05));
    const double scale = fmax(adjustment->misfit.scales.median / shrinkage, rounding_scale(adjustment));
    return rounds > EAGER_ROUNDS && last > 0 ? last * pow(scale / last, EAGER_ROUNDS / rounds) : scale;
}

/* Huber's loss has one minimum, so it leads the way for the others. L1 keeps its scale, since L1 fits some
 * points exactly. */
static Status follow_loss(Estimator *estimator, bool *changed)
{
    Adjustment *adjustment = &estimator->adjustment;
    Weighting *weighting = &adjustment->data.weighting;
    const Loss goal = estimator->settings->loss;
    const double scale = next_scale(estimator);
    const double close = weighting->loss != goal ? 0.3 : is_small(estimator) ? 0.002 : 0.05;
    const double last_corner = is_small(estimator) ? 0.003 : 0.1;
    const bool is_l1 = weighting->loss == LOSS_L1;
    const bool is_steady =
        last_move(estimator) <= close &&
        (is_l1 ? weighting->corner <= last_corner : fabs(log(scale / weighting->scale)) <= close);
    const bool is_noiseless =
        (double)estimator->rounds > EAGER_ROUNDS && scale <= NOISELESS * value_scale(adjustment);
    const bool has_settled = weighting->loss != LOSS_SQUARES && (is_steady || is_noiseless);
    log_detail("robust scale %.6g; the fit moved by %.3g of its errors", scale, last_move(estimator));
    const bool awaits_tuning =
        estimator->tunings > 0 && estimator->tunings < MOST_TUNINGS && !estimator->is_tuned && !is_l1;
    if (scale == 0 || (has_settled && (weighting->loss == goal || (goal == LOSS_L1 && awaits_tuning))))
        return DRAPE_OK;
    weighting->scale = is_l1 ? weighting->scale : scale;
    weighting->corner = fmax(is_l1 ? weighting->corner / 2 : 0.2, last_corner);
    weighting->loss = weighting->loss == LOSS_SQUARES ? LOSS_HUBER : has_settled ? goal : weighting->loss;
    *changed = true;
    return adjustment_refer_weights(adjustment);
}

static Status follow_variances(Estimator *estimator, bool *changed)
{
    Weighting *weighting = &estimator->adjustment.data.weighting;
    const double close = is_small(estimator) ? 0.01 : 0.3;
    const double change = shares_change(&estimator->shares, weighting);
    log_detail("variance components would move by %.3g of their errors", change);
    if (change <= close)
        return DRAPE_OK;
    *changed = true;
    return shares_reweigh(&estimator->shares, weighting);
}

/* Against the weights of the input, and in the noisiest group. */
static double usual_noise(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double *factors = adjustment->data.weighting.group_factors;
    double noise = fmax(adjustment->misfit.scales.median, rounding_scale(adjustment));
    for (int64_t g = 0; factors && g < estimator->shares.count; g++)
        noise = fmax(g > 0 ? noise : 0, 1 / sqrt(factors[g]));
    return fmax(noise, estimator->settings->variance_is_known && factors == NULL);
}

static Status follow_points(Estimator *estimator, bool *changed)
{
    Adjustment *adjustment = &estimator->adjustment;
    const Linearisation *linearisation = &estimator->linearisation;
    const double rounding = rounding_scale(adjustment) * rounding_scale(adjustment);
    const Yardstick yardstick = {.variance = fmax(present_variance(estimator), rounding),
                                 .edf = likely_edf(estimator),
                                 .rounding = rounding * (double)adjustment->points,
                                 .noise = settings_seek_blunders(estimator->settings) ? usual_noise(estimator)
                                                                                      : (double)INFINITY,
                                 .is_small = is_small(estimator)};
    TRY(linearisation->renew(linearisation->mover.context, adjustment, &yardstick, changed));
    stopwatch_lap(estimator->watch, "linearise");
    return DRAPE_OK;
}

static Status reweigh(Estimator *estimator, bool *changed)
{
    const Settings *settings = estimator->settings;
    Weighting *weighting = &estimator->adjustment.data.weighting;
    /* Until the points have been moved once, those on slopes would pass for blunders. */
    const bool judges = estimator->linearisation.renew == NULL || estimator->rounds > 0;
    TRY(update_leverages(estimator));
    if (settings->snoop_alpha > 0 && judges)
        TRY(snoop(estimator, changed));
    if (settings->loss != LOSS_SQUARES)
        TRY(follow_loss(estimator, changed));
    const bool is_first = weighting->group_factors == NULL;
    if (settings->estimates_variances && judges)
        TRY(follow_variances(estimator, changed));
    /* The first factors take over the scale of the residuals. */
    if (is_first && weighting->group_factors)
        weighting->scale /= sqrt(share_variance(&estimator->shares.all));
    return estimator->linearisation.renew ? follow_points(estimator, changed) : DRAPE_OK;
}

/* L1's weights say nothing of the noise, so it keeps the smoothing that Huber's chose. */
static bool may_tune(const Estimator *estimator)
{
    return choices_are_open(&estimator->settings->choices) && estimator->tunings < MOST_TUNINGS &&
           estimator->adjustment.data.weighting.loss != LOSS_L1 && !estimator->cofactors_are_final;
}

/* Leaves the stage at STAGE_ROUND if there is anything to solve for. */
static Status plan_round(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    bool changed = false;
    TRY(reweigh(estimator, &changed));
    if (!changed && (estimator->is_tuned || !may_tune(estimator)))
        return DRAPE_OK;
    const bool has_drifted = fabs(log(present_variance(estimator) / estimator->tuned_variance)) > 0.7;
    estimator->is_tuned = may_tune(estimator) && (!changed || has_drifted);
    estimator->weights_changed = changed;
    estimator->stage = STAGE_ROUND;
    adjustment->is_diagnosed = adjustment->is_diagnosed && !penalty_is_zero(&adjustment->penalty);
    return DRAPE_OK;
}

static Status solve_round(Estimator *estimator)
{
    TRY(solve(estimator, ROUND_TOLERANCE));
    if (estimator->is_tuned && estimator->tuning.has_moved)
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
    const bool has_errors = adjustment->budget.errors != ERRORS_NONE;
    const bool has_groups = adjustment->data.cloud->groups.count > 0;
    const bool is_plain = penalty_is_zero(&adjustment->penalty) && adjustment->pseudo.cloud == NULL &&
                          adjustment->bias_weight == 0;
    TRY(finish(estimator));
    if (has_errors || has_groups)
        TRY(weigh_for_statistics(estimator));
    if (has_errors && finds_errors)
        TRY(errors_find(adjustment, estimator->settings->errors == ERRORS_EXACT, &estimator->cofactors));
    else if (has_groups && !has_errors)
        TRY(errors_find_quickly(adjustment, &estimator->cofactors));
    if (has_groups || (has_errors && !is_plain))
        TRY(find_shares(estimator));
    else if (!estimator->is_tuned)
        estimator->edf = NAN;
    estimator->edf = is_plain ? space_size(adjustment_patch(adjustment)->space) : estimator->edf;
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
    estimator->is_tuned = may_tune(estimator);
    const Status status =
        solve(estimator, reweighs(estimator) ? FIRST_TOLERANCE : adjustment->budget.solver.tolerance);
    /* What a stopped solve has reached needs only to be finished. */
    if (status == DRAPE_OK || (!estimator->is_tuned && adjustment->convergence.iterations > iterations))
        estimator->stage = STAGE_SOLVED;
    TRY(status);
    return reweighs(estimator) ? measure(estimator) : DRAPE_OK;
}

/* Makes again what a checkpoint does not keep: the moved points, the equations and the misfit. */
static Status catch_up(Estimator *estimator)
{
    if (estimator->linearisation.renew && (estimator->rounds > 0 || estimator->stage == STAGE_ROUND))
        TRY(follow_points(estimator, &(bool){false}));
    if (estimator->stage == STAGE_ROUND)
        return DRAPE_OK;
    TRY(prepare(estimator, true));
    return reweighs(estimator) && estimator->stage == STAGE_SOLVED ? measure(estimator) : DRAPE_OK;
}

static Status run_from_stage(Estimator *estimator)
{
    TRY(estimator->stage == STAGE_FIRST ? solve_first(estimator) : catch_up(estimator));
    if (reweighs(estimator) && estimator->stage < STAGE_SETTLED)
        TRY(settle(estimator));
    TRY(conclude(estimator, true));
    if (estimator->settings->snoop_alpha > 0 && !errors_are_quick(&estimator->adjustment))
        TRY(snoop_with_leverages(estimator));
    if (!estimator->settings->knots_are_few || estimator->tuning.limit != LIMIT_FLOOR)
        tuning_warn(&estimator->tuning);
    return DRAPE_OK;
}

Status estimator_run(Estimator *estimator)
{
    const Settings *settings = estimator->settings;
    Adjustment *adjustment = &estimator->adjustment;
    estimator->edf = NAN;
    estimator->tuning.choices = settings->choices;
    if (settings->choices.rule == RULE_REML ||
        (!settings->variance_is_known && settings->errors != ERRORS_NONE))
        TRY(repeats_count(adjustment));
    adjustment->wants_scales =
        estimator->linearisation.renew ? settings_seek_blunders(settings) : settings->loss != LOSS_SQUARES;
    TRY(progress_restore(estimator));
    const Status status = run_from_stage(estimator);
    if (status != DRAPE_STOPPED)
        return status;
    TRY(checkpoint_save_state(adjustment->checkpoint));
    return interrupt_check(adjustment_patch(adjustment)->team->comm);
}

void estimator_free(Estimator *estimator)
{
    matrix_free(&estimator->saved_verdicts);
    shares_free(&estimator->shares);
    cofactors_free(&estimator->cofactors);
    adjustment_free(&estimator->adjustment);
}
