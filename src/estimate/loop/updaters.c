#include "estimate/loop/updaters.h"

#include "base/core/log.h"
#include "base/math/distributions.h"
#include "estimate/statistics/errors.h"
#include "estimate/statistics/snooping.h"
#include "solve/term/cost.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_SEARCHES = 8, MOST_STIRRING_ROUNDS = 50 };

/* A fit that a round takes a moment to repeat is followed further than its errors would call for. */
static const double SMALL_POINTS = 1e5;
static const double SMALL_SUM = 1000; /* coefficients */
static const double SMALL_STENCIL_BYTES = 1e6;

/* From here on the robust scale follows the median ever more slowly, since the two can chase each other. */
static const double EAGER_ROUNDS = 20;

/* Residuals of this part of the values move with the rounding of every solve, and never settle. */
static const double NOISELESS = 1e-8;

static bool is_small(const Estimator *estimator)
{
    const Subdomain *subdomain = adjustment_subdomain(&estimator->adjustment);
    const SumDesign *sum = adjustment_sum(&estimator->adjustment);
    if (sum && terms_size(sum->terms) > SMALL_SUM)
        return false;
    return (double)estimator->adjustment.points <= SMALL_POINTS &&
           stencil_bytes(subdomain->space, subdomain->stencil_width) <= SMALL_STENCIL_BYTES;
}

static double redundancy_of(const Estimator *estimator)
{
    return (double)(estimator->adjustment.points - estimator->adjustment.repeats) - estimator->edf;
}

double estimator_present_variance(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double redundancy = isnan(estimator->edf) ? (double)adjustment->points : redundancy_of(estimator);
    return redundancy > 1e-6 * (double)adjustment->points ? adjustment->misfit.weighted_squares / redundancy
                                                          : (double)NAN;
}

double estimator_variance_factor(const Estimator *estimator)
{
    return estimator->settings->variance_is_known ? 1 : estimator_present_variance(estimator);
}

/* A weighted residual as large as the values. */
static double value_scale(const Adjustment *adjustment)
{
    const double size = fabs(adjustment->data.store->offset) +
                        equations_largest(&adjustment->data.equations, adjustment->unknowns);
    return size * sqrt(adjustment->data.weight_sum / (double)adjustment->points);
}

/* A weighted residual that is nothing but rounding. */
static double rounding_scale(const Adjustment *adjustment)
{
    const SolverPlan *plan = &adjustment->resources.solver;
    return (plan->method == METHOD_DIRECT ? 1e-12 : plan->tolerance) * value_scale(adjustment);
}

/* L1's weights say nothing of the noise, so it keeps the smoothing that Huber's chose. */
bool estimator_may_search(const Estimator *estimator)
{
    return choices_are_open(&estimator->settings->choices) && estimator->search.searches < MOST_SEARCHES &&
           estimator->adjustment.data.weighting.loss != LOSS_L1 && !estimator->cofactors_are_final;
}

Status estimator_find_components(Estimator *estimator)
{
    TRY(variance_components_find(&estimator->components, &estimator->adjustment, &estimator->cofactors));
    estimator->edf = cofactors_exist(&estimator->cofactors) ? estimator->components.all.edf : estimator->edf;
    return DRAPE_OK;
}

/* ---- Smoothing ---- */

static bool smoothing_is_moving(const Estimator *estimator)
{
    return estimator_may_search(estimator) && !estimator->search.is_balanced;
}

static Status step_smoothing(Estimator *estimator, Changes *changes)
{
    bool has_moved = false;
    if (estimator->search.is_balanced)
        smoothing_search_reopen(&estimator->search);
    if (estimator->rounds > 0)
        TRY(reml_gcv_take_reference(&estimator->trials));
    TRY(smoothing_search_step(&estimator->search, &estimator->trials, &has_moved));
    stopwatch_lap(estimator->watch, "smoothing");
    estimator->edf = estimator->search.edf;
    estimator->searched_round = estimator->rounds;
    estimator->searched_variance = estimator_present_variance(estimator);
    changes->prior |= has_moved;
    changes->is_smooth &= !has_moved;
    return DRAPE_OK;
}

Status update_smoothing(Estimator *estimator, Changes *changes)
{
    /* Until there are slopes, the shifts have no effect to be judged by. */
    const bool lacks_slopes = estimator->adjustment.sum.design.groups.has_shift && estimator->rounds == 0;
    if (!estimator_may_search(estimator) || lacks_slopes)
        return DRAPE_OK;
    const bool is_new = estimator->searched_round < estimator->rounds;
    const bool has_drifted =
        is_new && fabs(log(estimator_present_variance(estimator) / estimator->searched_variance)) > 0.7;
    return !estimator->search.is_balanced || has_drifted ? step_smoothing(estimator, changes) : DRAPE_OK;
}

Status confirm_smoothing(Estimator *estimator, Changes *changes)
{
    const bool is_calm = !changes->points && !changes->prior;
    const bool is_due =
        is_calm && estimator_may_search(estimator) && estimator->searched_round < estimator->rounds;
    return is_due ? step_smoothing(estimator, changes) : DRAPE_OK;
}

/* ---- Snooping, IRLS, variance components and linearisation ---- */

/* Tests, variances and foot points mean little while the smoothing is still far off. */
static bool must_wait(const Estimator *estimator, const Changes *changes)
{
    return changes->prior || smoothing_is_moving(estimator);
}

/* Until the points have been moved once, those on slopes would pass for blunders. */
static bool may_judge(const Estimator *estimator, const Changes *changes)
{
    return !must_wait(estimator, changes) &&
           (estimator->linearisation.renew == NULL || estimator->rounds > 0);
}

Status update_leverages(Estimator *estimator, Changes *changes)
{
    if (must_wait(estimator, changes) ||
        !(settings_reweight(estimator->settings) || estimator->linearisation.renew))
        return DRAPE_OK;
    const FitSettings *settings = estimator->settings;
    const bool is_quick = errors_are_quick(&estimator->adjustment);
    const bool needs_edf = estimator->rounds == 0 && isnan(estimator->edf);
    if (estimator->cofactors_are_final)
        return settings->estimates_variances ? estimator_find_components(estimator) : DRAPE_OK;
    if (!settings->estimates_variances && !(is_quick && (settings->snoop_alpha > 0 || needs_edf)))
        return DRAPE_OK;
    TRY(errors_find_quickly(&estimator->adjustment, &estimator->cofactors));
    TRY(estimator_find_components(estimator));
    if (!is_quick || settings->snoop_alpha == 0)
        cofactors_free(&estimator->cofactors);
    stopwatch_lap(estimator->watch, "errors");
    return DRAPE_OK;
}

static double likely_edf(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const SumDesign *sum = adjustment_sum(adjustment);
    const double size = sum ? terms_size(sum->terms) : space_size(adjustment_subdomain(adjustment)->space);
    const double most_edf = fmin(size, (double)adjustment->points);
    return isnan(estimator->edf) ? most_edf / 2 : estimator->edf;
}

/* While moved points are still far from rest, good ones fail too. */
static bool points_are_astir(const Estimator *estimator)
{
    return estimator->linearisation.renew &&
           estimator->adjustment.step > likely_edf(estimator) * estimator_present_variance(estimator) &&
           estimator->rounds < MOST_STIRRING_ROUNDS;
}

/* While blunders remain they bend the whole fit, so the bar starts at sigma0, and is lowered only while
 * nothing fails. */
Status update_verdicts(Estimator *estimator, Changes *changes)
{
    if (estimator->settings->snoop_alpha == 0 || !may_judge(estimator, changes))
        return DRAPE_OK;
    const double critical = normal_critical_value(estimator->settings->snoop_alpha);
    const double factor = estimator_variance_factor(estimator);
    const double least = fmax(sqrt(factor), rounding_scale(&estimator->adjustment));
    const double sigma0 = sqrt(estimator_present_variance(estimator));
    const bool is_astir = points_are_astir(estimator);
    Screening screening = {.pardon_below = is_astir ? 0 : critical * least};
    for (double bar = is_astir ? 2 * fmax(sigma0, least) : sigma0;
         !isnan(factor) && screening.changes == 0;) {
        const bool is_last = !(bar > 1.2 * least);
        screening.reject_above = critical * (is_last ? least : bar);
        TRY(snooping_screen(&estimator->adjustment, &estimator->cofactors, &screening));
        if (is_last || is_astir)
            break;
        bar /= 2;
    }
    log_detail("snooping changed %" PRId64 " verdicts at sigma0 %.4g", screening.changes, sigma0);
    stopwatch_lap(estimator->watch, "tests");
    estimator->highest_leverage = fmax(estimator->highest_leverage, screening.highest_leverage);
    changes->points |= screening.changes > 0 || is_astir;
    changes->is_smooth &= screening.changes == 0;
    return DRAPE_OK;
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
static Status irls_update(Estimator *estimator, Changes *changes)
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
    const bool awaits_search =
        must_wait(estimator, changes) ||
        (estimator_may_search(estimator) && estimator->searched_round < estimator->rounds);
    if (scale == 0 || (has_settled && (weighting->loss == goal || (goal == LOSS_L1 && awaits_search))))
        return DRAPE_OK;
    weighting->scale = is_l1 ? weighting->scale : scale;
    weighting->corner = fmax(is_l1 ? weighting->corner / 2 : 0.2, last_corner);
    changes->points = true;
    changes->is_smooth &= weighting->loss != LOSS_SQUARES && !has_settled && !is_l1;
    if (weighting->loss == LOSS_SQUARES)
        weighting->loss = LOSS_HUBER;
    else if (has_settled)
        weighting->loss = goal;
    return adjustment_refer_weights(adjustment);
}

/* Where trials are cheap, the loss starts from the smoothing of least squares. Blunders make that too stiff,
 * which is the safe side. */
Status update_robust_weights(Estimator *estimator, Changes *changes)
{
    const bool awaits_first_search = estimator->search.searches == 0 && estimator->trials.probe_count == 0 &&
                                     smoothing_is_moving(estimator);
    return estimator->settings->loss == LOSS_SQUARES || awaits_first_search ? DRAPE_OK
                                                                            : irls_update(estimator, changes);
}

Status update_variance_components(Estimator *estimator, Changes *changes)
{
    Weighting *weighting = &estimator->adjustment.data.weighting;
    if (!estimator->settings->estimates_variances || !may_judge(estimator, changes))
        return DRAPE_OK;
    const double close = is_small(estimator) ? 0.01 : 0.3;
    const double change = variance_components_change(&estimator->components, weighting);
    log_detail("variance components would move by %.3g of their errors", change);
    if (change <= close)
        return DRAPE_OK;
    changes->points = true;
    changes->is_smooth = false;

    /* The first factors take over the scale of the residuals. */
    if (weighting->group_factors == NULL)
        weighting->scale /= sqrt(variance_component_estimate(&estimator->components.all));
    return variance_components_reweight(&estimator->components, weighting);
}

/* Against the weights of the input, and in the noisiest group. */
static double usual_noise(const Estimator *estimator)
{
    const Adjustment *adjustment = &estimator->adjustment;
    const double *factors = adjustment->data.weighting.group_factors;
    double noise = fmax(adjustment->misfit.scales.median, rounding_scale(adjustment));
    for (int64_t g = 0; factors && g < estimator->components.count; g++)
        noise = fmax(g > 0 ? noise : 0, 1 / sqrt(factors[g]));
    return fmax(noise, estimator->settings->variance_is_known && factors == NULL);
}

Status estimator_relinearise(Estimator *estimator, bool *has_moved)
{
    Adjustment *adjustment = &estimator->adjustment;
    const Linearisation *linearisation = &estimator->linearisation;
    const double rounding = rounding_scale(adjustment) * rounding_scale(adjustment);
    const ConvergenceScales scales = {
        .variance = fmax(estimator_present_variance(estimator), rounding),
        .edf = likely_edf(estimator),
        .rounding = rounding * (double)adjustment->points,
        .noise = settings_seek_blunders(estimator->settings) ? usual_noise(estimator) : (double)INFINITY,
        .is_small = is_small(estimator)};
    TRY(linearisation->renew(linearisation->foot_map.context, adjustment, &scales, has_moved));
    stopwatch_lap(estimator->watch, "linearise");
    return DRAPE_OK;
}

Status update_linearisation(Estimator *estimator, Changes *changes)
{
    if (estimator->linearisation.renew == NULL)
        return DRAPE_OK;
    changes->is_smooth = false;
    return must_wait(estimator, changes) ? DRAPE_OK : estimator_relinearise(estimator, &changes->points);
}

/* A change that the other updaters make anyway carries the slopes along for nothing. */
Status update_slopes(Estimator *estimator, Changes *changes)
{
    Adjustment *adjustment = &estimator->adjustment;
    if (!adjustment->sum.design.groups.has_shift)
        return DRAPE_OK;
    const double move =
        sqrt(fabs(adjustment->step) / (likely_edf(estimator) * estimator_present_variance(estimator)));
    const bool is_rounding =
        fabs(adjustment->step) <= pow(rounding_scale(adjustment), 2) * (double)adjustment->points;
    const bool is_steady = is_rounding || !(move > (is_small(estimator) ? 0.01 : 0.1));
    if (estimator->rounds > 0 && is_steady && !changes->points)
        return DRAPE_OK;
    changes->points = true;
    changes->is_smooth = false;
    return adjustment_refer_slopes(adjustment);
}
