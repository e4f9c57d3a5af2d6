/* The outer loop. It starts from given or guessed weights, and then repeats a round:
 *
 *   1. Assemble N and u if the points have changed, and add the regularisation.
 *   2. Correct the last solution, loosely. Steps of IRLS alone are extrapolated by Anderson's method.
 *   3. Let each updater in turn look at that solution, and move its own weights.
 *
 * All weights thus converge together, and the solver keeps its set-up while they move little. When a round
 * changes nothing, the last solution is brought to the full tolerance, and its errors are found. */
#include "estimate/loop/estimator.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "estimate/loop/estimator_checkpoint.h"
#include "estimate/loop/updaters.h"
#include "estimate/smoothing/coarse_start.h"
#include "estimate/statistics/errors.h"
#include "estimate/statistics/repeats.h"

enum { MOST_ROUNDS = 300, MOST_RECHECKS = 3 };

/* In this order. A trial of the smoothing needs the weights of the points that the solution has, so it comes
 * before any change of those. */
static Updater *const UPDATERS[] = {update_smoothing,      update_leverages,           update_verdicts,
                                    update_robust_weights, update_variance_components, update_linearisation,
                                    update_slopes,         confirm_smoothing};

/* Each is relative to the correction. */
static const double FIRST_TOLERANCE = 1e-5;
static const double STARTED_TOLERANCE = 2e-3; /* after a start on coarse levels */
static const double ROUND_TOLERANCE = 1e-2;

/* Reweighting minimises a parabola that lies above the loss, so any step up to twice as long still gains.
 * With correlations it does not. */
static const double L1_RELAXATION = 1.8;

/* Rejecting a point with less leaves Q as good as it was. */
static const double NOTABLE_LEVERAGE = 0.1;

void estimator_create(Estimator *estimator, const EstimatorSettings *settings)
{
    const Refinement *refinement = settings->refinement;
    *estimator =
        (Estimator){.settings = settings->fit,
                    .watch = settings->watch,
                    .linearisation = settings->linearisation,
                    .edf = NAN,
                    .search = refinement->search.trials > 0 ? refinement->search
                                                            : smoothing_search_of(&settings->fit->choices),
                    .searched_variance = NAN,
                    .refinements = refinement->count,
                    .may_outgrow_knots = settings->may_outgrow_knots};
}

static bool reweights(const Estimator *estimator)
{
    return estimator->linearisation.renew || settings_reweight(estimator->settings);
}

static bool iterates(const Estimator *estimator)
{
    return reweights(estimator) || choices_are_open(&estimator->settings->choices);
}

/* ---- One round ---- */

static Status assemble(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    TRY(observations_assemble(&adjustment->data));
    stopwatch_lap(estimator->watch, "assemble");
    reml_gcv_forget_normal(&estimator->trials);
    if (!estimator_may_search(estimator))
        return DRAPE_OK;
    if (estimator->trials.adjustment == NULL)
        TRY(reml_gcv_create(&estimator->trials, adjustment, &estimator->search.choices));
    return smoothing_search_follow_points(&estimator->search, adjustment);
}

static Status regularise(Estimator *estimator)
{
    TRY(adjustment_regularise(&estimator->adjustment));
    stopwatch_lap(estimator->watch, "setup");
    return DRAPE_OK;
}

static Status correct(Estimator *estimator, double tolerance, bool extrapolates)
{
    Adjustment *adjustment = &estimator->adjustment;
    const Observations *data = &adjustment->data;
    const bool relaxes = data->weighting.loss == LOSS_L1 && !observations_are_correlated(data);
    SCOPED_MEMORY double *remainder = NULL;
    TRY(equations_new_vectors(&data->equations, 2, &remainder));
    double *correction = remainder + data->equations.layout.size;
    TRY(adjustment_correct_with(adjustment, tolerance, relaxes ? L1_RELAXATION : 1, remainder, correction));
    if (extrapolates) {
        TRY(anderson_extrapolate(&estimator->anderson, &data->equations, correction, remainder,
                                 adjustment->unknowns));
        TRY(adjustment_share_unknowns(adjustment));
        adjustment->convergence.residual = fmax(adjustment->convergence.residual, tolerance);
    } else {
        anderson_restart(&estimator->anderson);
    }
    stopwatch_lap(estimator->watch, "solve");
    return DRAPE_OK;
}

/* Only the updaters that look at residuals need them. */
static Status measure(Estimator *estimator)
{
    if (!reweights(estimator))
        return DRAPE_OK;
    TRY(adjustment_measure(&estimator->adjustment));
    stopwatch_lap(estimator->watch, "residuals");
    return DRAPE_OK;
}

static Status solve_round(Estimator *estimator, const Changes *changes)
{
    Adjustment *adjustment = &estimator->adjustment;
    estimator->stage = STAGE_ROUND;
    TRY(checkpoint_offer(adjustment->checkpoint));
    adjustment->is_diagnosed = adjustment->is_diagnosed && !penalty_is_zero(&adjustment->penalty);
    if (changes->points)
        TRY(assemble(estimator));
    TRY(regularise(estimator));
    TRY(correct(estimator, ROUND_TOLERANCE, changes->is_smooth));
    estimator->rounds += changes->points;
    estimator->stage = STAGE_SOLVED;
    return measure(estimator);
}

/* Crowded knots are judged again only when the points have changed. */
static Status judge_knots(Estimator *estimator)
{
    const bool is_new = estimator->knots == KNOTS_SUFFICE ||
                        (estimator->rounds > 0 && estimator->searched_round == estimator->rounds);
    if (!estimator->may_outgrow_knots || !estimator_may_search(estimator) || !is_new)
        return DRAPE_OK;
    return refinement_judge(&estimator->adjustment, &estimator->search, estimator->refinements,
                            &estimator->knots);
}

static void show_progress(const Estimator *estimator, int64_t step)
{
    const bool is_search = estimator_may_search(estimator) && estimator->rounds == 0;
    log_step(is_search ? "choosing the smoothing" : "reweighting",
             1 - pow(reweights(estimator) ? 0.85 : 0.6, (double)step));
}

static Status settle(Estimator *estimator)
{
    for (int64_t step = 0; estimator->rounds < MOST_ROUNDS; step++) {
        Changes changes = {.is_smooth = true};
        show_progress(estimator, step);
        for (int k = 0; k < COUNT_OF(UPDATERS); k++)
            TRY(UPDATERS[k](estimator, &changes));
        TRY(judge_knots(estimator));
        if (estimator->knots == KNOTS_OUTGROWN || (!changes.points && !changes.prior))
            return DRAPE_OK;
        TRY(solve_round(estimator, &changes));
    }
    log_warning("the weights had not settled after %d rounds; the last ones are used", MOST_ROUNDS);
    return DRAPE_OK;
}

/* ---- The end ---- */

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
                          adjustment->bias_weight == 0 && !adjustment_sum(adjustment);
    log_step(NULL, 0);
    reml_gcv_free(&estimator->trials);
    anderson_free(&estimator->anderson);
    stencil_free(&adjustment->data.equations.matrix);
    adjustment->keeps_normal = false;
    TRY(finish(estimator));
    if (has_errors || has_groups)
        TRY(weigh_for_statistics(estimator));
    if (has_errors && finds_errors)
        TRY(errors_find(adjustment, estimator->settings->errors, &estimator->cofactors));
    else if (has_groups && !has_errors)
        TRY(errors_find_quickly(adjustment, &estimator->cofactors));
    if (has_groups || (has_errors && !is_plain))
        TRY(estimator_find_components(estimator));
    else if (estimator->search.trials == 0 || estimator->searched_round < estimator->rounds)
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

/* ---- The start ---- */

static Status solve_first(Estimator *estimator)
{
    Adjustment *adjustment = &estimator->adjustment;
    const int64_t iterations = adjustment->convergence.iterations;
    double tolerance = iterates(estimator) ? FIRST_TOLERANCE : adjustment->resources.solver.tolerance;
    TRY(checkpoint_offer(adjustment->checkpoint));
    TRY(assemble(estimator));
    if (estimator_may_search(estimator)) {
        bool has_started = false;
        TRY(coarse_start_run(&estimator->search, &estimator->trials, &has_started));
        stopwatch_lap(estimator->watch, "smoothing");
        tolerance = has_started ? STARTED_TOLERANCE : tolerance;
    }
    TRY(regularise(estimator));
    const Status status = correct(estimator, tolerance, false);

    /* What a stopped solve has reached needs only to be finished. */
    if (status == DRAPE_OK || adjustment->convergence.iterations > iterations)
        estimator->stage = STAGE_SOLVED;
    TRY(status);
    return measure(estimator);
}

/* Makes again what a checkpoint does not keep: the moved points, the equations and the misfit. */
static Status catch_up(Estimator *estimator)
{
    const bool is_in_round = estimator->stage == STAGE_ROUND;
    if (estimator->linearisation.renew && estimator->rounds + is_in_round > 0)
        TRY(estimator_relinearise(estimator, &(bool){false}));
    if (is_in_round)
        return solve_round(estimator, &(Changes){.points = true});
    TRY(assemble(estimator));
    TRY(regularise(estimator));
    return estimator->stage == STAGE_SOLVED ? measure(estimator) : DRAPE_OK;
}

static Status run_from_stage(Estimator *estimator)
{
    TRY(estimator->stage == STAGE_FIRST ? solve_first(estimator) : catch_up(estimator));
    if (iterates(estimator) && estimator->stage < STAGE_SETTLED)
        TRY(settle(estimator));
    if (estimator->knots == KNOTS_OUTGROWN)
        return DRAPE_OK;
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
    if (settings->choices.rule == RULE_REML ||
        (!settings->variance_is_known && settings->errors != ERRORS_NONE))
        TRY(repeats_count(adjustment));
    adjustment->keeps_normal = choices_are_open(&settings->choices);
    adjustment->wants_scales =
        estimator->linearisation.renew ? settings_seek_blunders(settings) : settings->loss != LOSS_SQUARES;
    TRY(estimator_checkpoint_restore(estimator));

    const Status status = run_from_stage(estimator);
    log_step(NULL, 0);
    if (status != DRAPE_STOPPED)
        return status;
    TRY(checkpoint_save_state(adjustment->checkpoint));
    return interrupt_check(adjustment_subdomain(adjustment)->comm->mpi);
}

void estimator_free(Estimator *estimator)
{
    reml_gcv_free(&estimator->trials);
    anderson_free(&estimator->anderson);
    matrix_free(&estimator->saved_verdicts);
    variance_components_free(&estimator->components);
    cofactors_free(&estimator->cofactors);
    adjustment_free(&estimator->adjustment);
}
