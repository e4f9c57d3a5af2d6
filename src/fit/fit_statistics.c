#include "fit/fit_statistics.h"

#include "base/core/log.h"
#include "base/math/distributions.h"

#include <inttypes.h>

/* On normal noise the sandwich is this many times the variance. That counts for so many points beside the
 * fit's own, and for more with L1, whose density comes from an eighth of them. */
static const double NORMAL_INFLATIONS[] = {
    [LOSS_SQUARES] = 1, [LOSS_HUBER] = 1.01, [LOSS_TUKEY] = 0.97, [LOSS_L1] = 1.5};
static const double PRIOR_POINTS[] = {[LOSS_HUBER] = 200, [LOSS_TUKEY] = 200, [LOSS_L1] = 1600};

static const double LEAST_SOUND_SQUARES = 1e-13; /* of the residuals, over those of the values */
static const double SOUND_REDUNDANCY = 3;

/* How much more a robust fit scatters than the variance of its ordinary residuals and its weights say. */
static double robust_inflation(const Fit *fit)
{
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const Misfit *misfit = &adjustment->misfit;
    const double normal = NORMAL_INFLATIONS[fit->settings.loss];
    if (!(misfit->sandwich > 0 && misfit->scales.trimmed > 0))
        return normal;
    const double points = (double)adjustment->points;
    const double share = points / (points + PRIOR_POINTS[fit->settings.loss]);
    return normal + share * (misfit->sandwich / misfit->scales.trimmed - normal);
}

double fit_error_factor(const Fit *fit)
{
    return estimator_variance_factor(&fit->estimator) * robust_inflation(fit);
}

static bool has_errors(const Fit *fit)
{
    return fit->estimator.adjustment.resources.errors != ERRORS_NONE && isfinite(fit_error_factor(fit));
}

static OverallTest test_model(const FitSettings *settings, const FitStatistics *statistics)
{
    if (!settings_test_model(settings) || isnan(statistics->sigma0))
        return (OverallTest){NAN, NAN, settings->alpha};
    return (OverallTest){statistics->wssr, chi_square_critical_value(settings->alpha, statistics->redundancy),
                         settings->alpha};
}

/* From the rows of the components to those of the input. */
static void count_whole_points(const Curve *curve, FitStatistics *statistics)
{
    const int64_t components = curve->components;
    const int64_t observations = components - curve->settings.is_orthogonal;
    const RowCounts *row_counts = &statistics->row_counts;
    statistics->row_counts = (RowCounts){.rows = row_counts->rows / components,
                                         .points = row_counts->points / observations,
                                         .missing = row_counts->missing / components,
                                         .filtered = row_counts->filtered / components};
    statistics->outliers = curve->settings.is_orthogonal ? 0 : statistics->outliers / components;
    statistics->pseudo_points = 0;
    statistics->rms *= sqrt((double)observations);
    statistics->prior = NAN;
}

/* The weights of a robust loss belong to the residuals at hand, so the stated ones count where they can. */
static double observation_sigma(const Fit *fit, double bias_prior)
{
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const PointSummary *summary = &fit->store.summary;
    const bool is_stated = fit->settings.loss != LOSS_SQUARES && !fit->settings.estimates_variances;
    const double mean_weight = is_stated ? summary->weight_sum / (double)summary->row_counts.points
                                         : adjustment->data.weight_sum / (double)adjustment->points;
    return sqrt(estimator_variance_factor(&fit->estimator) * (1 / mean_weight + bias_prior * bias_prior));
}

FitStatistics fit_statistics(const Fit *fit)
{
    const Estimator *estimator = &fit->estimator;
    const Adjustment *adjustment = &estimator->adjustment;
    const double points = (double)adjustment->points;
    const ErrorMethod method = estimator->cofactors.samples > 0 ? ERRORS_SAMPLED : ERRORS_EXACT;
    FitStatistics statistics = {
        .row_counts = fit->store.summary.row_counts,
        .outliers = fit->store.summary.row_counts.points - adjustment->points,
        .pseudo_points = fit->pseudo.store.summary.row_counts.points,
        .penalty = adjustment->penalty,
        .prior = isnan(fit->settings.prior) ? fit->store.offset : fit->settings.prior,
        .bias_prior = fit->settings.choices.bias ? smoothing_weight_round(1 / sqrt(adjustment->bias_weight))
                                                 : fit->settings.bias,
        .shift_prior = fit->settings.choices.shift
                           ? smoothing_weight_round(1 / sqrt(adjustment->shift_weight))
                           : fit->settings.terms.shift,
        .edf = estimator->edf,
        .redundancy = points - estimator->edf,
        .wssr = adjustment->misfit.weighted_squares,
        .rms = sqrt(adjustment->misfit.squares / points),
        .variance_is_known = fit->settings.variance_is_known,
        .variance_factor = fit_error_factor(fit),
        .errors = has_errors(fit) && fit->settings.stores_errors ? method : ERRORS_NONE,
        .samples = estimator->cofactors.samples,
        .accuracy = estimator->cofactors.accuracy,
    };
    statistics.row_counts.points = adjustment->points;
    statistics.sigma0 =
        sqrt(variance_component_estimate(&(VarianceComponent){points, statistics.wssr, statistics.edf}));
    statistics.observation_sigma = observation_sigma(fit, statistics.bias_prior);
    statistics.omt = test_model(&fit->settings, &statistics);
    if (fit->request->curve)
        count_whole_points(fit->request->curve, &statistics);
    return statistics;
}

Status fit_gather_groups(Fit *fit)
{
    const Adjustment *adjustment = &fit->estimator.adjustment;
    const GroupDomain *domain = &adjustment->data.equations.groups;
    const double *cofactors = fit->estimator.cofactors.group_variances;
    TRY(comm_agree(domain->comm, matrix_create(&fit->group_figures, group_domain_whole_size(domain), 2)));
    group_domain_gather(domain, adjustment->local_groups, matrix_column(fit->group_figures, 0));
    if (cofactors)
        group_domain_gather(domain, cofactors, matrix_column(fit->group_figures, 1));
    return DRAPE_OK;
}

GroupStatistics fit_group_statistics(const Fit *fit, int64_t group)
{
    const Estimator *estimator = &fit->estimator;
    const VarianceComponent *component = &estimator->components.groups[group];
    const int64_t first = group * estimator->adjustment.data.equations.groups.unknowns;
    const double *unknowns = matrix_column(fit->group_figures, 0) + first;
    const double *cofactors = matrix_column(fit->group_figures, 1) + first;
    const bool has_bias = fit->settings.bias > 0;
    const bool has_shift = fit->settings.terms.shift > 0;
    const bool has_sigma = has_bias && has_errors(fit);
    return (GroupStatistics){
        .name = fit->store.groups.names.items[group],
        .points = (int64_t)component->points,
        .bias = has_bias ? unknowns[0] : (double)NAN,
        .shift = {has_shift ? unknowns[has_bias] : (double)NAN,
                  has_shift ? unknowns[has_bias + 1] : (double)NAN},
        .bias_sigma = has_sigma ? sqrt(fit_error_factor(fit) * cofactors[0]) : (double)NAN,
        .sigma0 = sqrt(variance_component_estimate(component)),
    };
}

static void warn_of_errors(const Fit *fit, const FitStatistics *statistics)
{
    if (fit->settings.errors == ERRORS_NONE)
        return;
    if (fit->estimator.adjustment.resources.errors == ERRORS_NONE) {
        log_warning("there is no room in memory for the errors, so there are none; use more ranks or memory, "
                    "or give --errors none");
    } else if (!has_errors(fit)) {
        log_warning("the fit has no redundancy, so nothing tells the noise and there are no errors; give "
                    "--noise, or use fewer cells");
    } else if (statistics->errors != ERRORS_NONE && !statistics->variance_is_known &&
               statistics->redundancy < SOUND_REDUNDANCY) {
        log_warning("a redundancy of %.2g tells little of the noise, so sigma0 and the errors are guesses; "
                    "give --noise",
                    statistics->redundancy);
    }
}

void fit_warn(const Fit *fit, const FitStatistics *statistics)
{
    const FitSettings *settings = &fit->settings;
    warn_of_errors(fit, statistics);
    const int64_t repeats = fit->estimator.adjustment.repeats;
    if ((double)repeats > 0.1 * statistics->redundancy) {
        log_warning("%" PRId64 " points only repeat others, which makes sigma0 too small; automatic "
                    "smoothing and estimated errors allow for that",
                    repeats);
    }
    if (fit->request->parts &&
        statistics->wssr < LEAST_SOUND_SQUARES * fit->request->parts->partial.squares) {
        log_warning("the residuals are so small that the rounding of the parts hides them; sigma0, and any "
                    "smoothing and errors that rest on it, are not to be trusted");
    }
    if (10 * statistics->outliers > statistics->row_counts.points && statistics->outliers > 10) {
        log_warning("snooping rejected %" PRId64 " points, more than blunders usually are; "
                    "the noise may be larger than stated, or the spline too stiff",
                    statistics->outliers);
    }
    const bool bias_is_given = settings->bias > 0 && !settings->choices.bias;
    if (bias_is_given && !settings->variance_is_known && fabs(log(statistics->sigma0)) > log(2)) {
        log_warning("--bias %g counts against weights whose sigma0 is %.3g, and so acts as a prior of %.3g; "
                    "give --noise or --vce",
                    settings->bias, statistics->sigma0, settings->bias * statistics->sigma0);
    }
}
