#include "estimate/figures.h"

#include "base/distributions.h"
#include "base/log.h"

#include <inttypes.h>

/* On normal noise: the variance of L1 over that of Huber's estimate, whose weights give Q. */
static const double L1_INEFFICIENCY = 1.5;

static const double LEAST_SOUND_SQUARES = 1e-13; /* of the residuals, over those of the values */
static const double SOUND_REDUNDANCY = 3;

double fit_error_factor(const Fit *fit)
{
    return estimator_variance_factor(&fit->estimator) * (fit->settings.loss == LOSS_L1 ? L1_INEFFICIENCY : 1);
}

static bool has_errors(const Fit *fit)
{
    return fit->estimator.adjustment.budget.errors != ERRORS_NONE && isfinite(fit_error_factor(fit));
}

static OverallTest test_model(const Settings *settings, const FitFigures *figures)
{
    if (!settings_test_model(settings) || isnan(figures->sigma0))
        return (OverallTest){NAN, NAN, settings->alpha};
    return (OverallTest){figures->wssr, chi_square_critical_value(settings->alpha, figures->redundancy),
                         settings->alpha};
}

/* From the rows of the components to those of the input. */
static void count_whole_points(const Curve *curve, FitFigures *figures)
{
    const int64_t components = curve->components;
    const int64_t observations = components - curve->is_orthogonal;
    const Tally *tally = &figures->tally;
    figures->tally = (Tally){.rows = tally->rows / components,
                             .points = tally->points / observations,
                             .missing = tally->missing / components,
                             .filtered = tally->filtered / components};
    figures->outliers = curve->is_orthogonal ? 0 : figures->outliers / components;
    figures->pseudo_points = 0;
    figures->rms *= sqrt((double)observations);
    figures->prior = NAN;
}

FitFigures fit_figures(const Fit *fit)
{
    const Estimator *estimator = &fit->estimator;
    const Adjustment *adjustment = &estimator->adjustment;
    const double points = (double)adjustment->points;
    const ErrorMethod method = estimator->cofactors.samples > 0 ? ERRORS_SAMPLED : ERRORS_EXACT;
    FitFigures figures = {
        .tally = fit->cloud.survey.tally,
        .outliers = fit->cloud.survey.tally.points - adjustment->points,
        .pseudo_points = fit->pseudo.cloud.survey.tally.points,
        .penalty = adjustment->penalty,
        .prior = isnan(fit->settings.prior) ? fit->cloud.offset : fit->settings.prior,
        .bias_prior =
            fit->settings.choices.bias ? tuning_round(1 / sqrt(adjustment->bias_weight)) : fit->settings.bias,
        .edf = estimator->edf,
        .redundancy = points - estimator->edf,
        .wssr = adjustment->misfit.weighted_squares,
        .rms = sqrt(adjustment->misfit.squares / points),
        .variance_is_known = fit->settings.variance_is_known,
        .variance_factor = estimator_variance_factor(estimator),
        .errors = has_errors(fit) && fit->settings.stores_errors ? method : ERRORS_NONE,
        .samples = estimator->cofactors.samples,
        .accuracy = estimator->cofactors.accuracy,
    };
    figures.tally.points = adjustment->points;
    figures.sigma0 = sqrt(share_variance(&(Share){points, figures.wssr, figures.edf}));
    figures.omt = test_model(&fit->settings, &figures);
    if (fit->curve)
        count_whole_points(fit->curve, &figures);
    return figures;
}

GroupFigures fit_group_figures(const Fit *fit, int64_t group)
{
    const Estimator *estimator = &fit->estimator;
    const Share *share = &estimator->shares.groups[group];
    const double *biases = observations_biases(&estimator->adjustment.data, estimator->adjustment.unknowns);
    const bool has_sigma = biases && has_errors(fit);
    return (GroupFigures){
        .name = fit->cloud.groups.names.items[group],
        .points = (int64_t)share->points,
        .bias = biases ? biases[group] : (double)NAN,
        .bias_sigma = has_sigma ? sqrt(fit_error_factor(fit) * estimator->cofactors.bias_variances[group])
                                : (double)NAN,
        .sigma0 = sqrt(share_variance(share)),
    };
}

static void warn_of_errors(const Fit *fit, const FitFigures *figures)
{
    if (fit->settings.errors == ERRORS_NONE)
        return;
    if (fit->estimator.adjustment.budget.errors == ERRORS_NONE) {
        log_warning("there is no room in memory for the errors, so there are none; use more ranks or memory, "
                    "or give --errors none");
    } else if (!has_errors(fit)) {
        log_warning("the fit has no redundancy, so nothing tells the noise and there are no errors; give "
                    "--noise, or use fewer cells");
    } else if (figures->errors != ERRORS_NONE && !figures->variance_is_known &&
               figures->redundancy < SOUND_REDUNDANCY) {
        log_warning("a redundancy of %.2g tells little of the noise, so sigma0 and the errors are guesses; "
                    "give --noise",
                    figures->redundancy);
    }
}

/* A search for knots tests its steps at --alpha too. */
static void warn_of_idle_options(const Fit *fit)
{
    const Option even = option_given(fit->options, OPTION_CELLS) ? OPTION_CELLS : OPTION_SPACING;
    if (option_given(fit->options, OPTION_ALPHA) && !settings_test_model(&fit->settings) &&
        !knot_plan_follows_residuals(&fit->knots))
        log_warning("--alpha is the level of the model test, and there is none; it needs --noise or --sigma, "
                    "without --vce");
    if (option_given(fit->options, even) && knot_plan_is_listed(&fit->knots))
        log_warning("--%s is not used, for --knots gives every axis", OPTION_SPECS[even].name);
}

void fit_warn(const Fit *fit, const FitFigures *figures)
{
    const Settings *settings = &fit->settings;
    warn_of_errors(fit, figures);
    warn_of_idle_options(fit);
    const int64_t repeats = fit->estimator.adjustment.repeats;
    if ((double)repeats > 0.1 * figures->redundancy) {
        log_warning("%" PRId64 " points only repeat others, which makes sigma0 too small; automatic "
                    "smoothing and estimated errors allow for that",
                    repeats);
    }
    if (fit->parts && figures->wssr < LEAST_SOUND_SQUARES * fit->parts->sums.squares) {
        log_warning("the residuals are so small that the rounding of the parts hides them; sigma0, and any "
                    "smoothing and errors that rest on it, are not to be trusted");
    }
    if (10 * figures->outliers > figures->tally.points && figures->outliers > 10) {
        log_warning("snooping rejected %" PRId64 " points, more than blunders usually are; "
                    "the noise may be larger than stated, or the spline too stiff",
                    figures->outliers);
    }
    const bool bias_is_given = settings->bias > 0 && !settings->choices.bias;
    if (bias_is_given && !settings->variance_is_known && fabs(log(figures->sigma0)) > log(2)) {
        log_warning("--bias %g counts against weights whose sigma0 is %.3g, and so acts as a prior of %.3g; "
                    "give --noise or --vce",
                    settings->bias, figures->sigma0, settings->bias * figures->sigma0);
    }
}
