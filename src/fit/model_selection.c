#include "fit/model_selection.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/math/distributions.h"
#include "fit/fit_driver.h"

Status model_selection_create(ModelSelection *selection, int count, Criterion criterion)
{
    *selection = (ModelSelection){.criterion = criterion, .count = count, .best = -1};
    TRY(ALLOCATE(selection->requests, count));
    return ALLOCATE(selection->items, count);
}

static Status add_per_axis(Words *words, const double *numbers, int count)
{
    bool are_equal = true;
    for (int a = 1; a < count; a++)
        are_equal = are_equal && fabs(numbers[a] - numbers[0]) <= 1e-12 * numbers[0];
    SCOPED(text_free) Text text = {0};
    for (int a = 0; a < (are_equal ? 1 : count); a++)
        text_add(&text, "%s%.12g", a > 0 ? "x" : "", numbers[a]);
    return words_add(words, text_string(&text));
}

static Status describe_knots(ModelSelection *selection, const Space *space)
{
    double cells[MAX_AXES] = {0};
    double spacings[MAX_AXES] = {0};
    double degrees[MAX_AXES] = {0};
    for (int a = 0; a < space->count; a++) {
        cells[a] = (double)axis_cells(&space->axes[a]);
        spacings[a] = (space->axes[a].high - space->axes[a].low) / cells[a];
        degrees[a] = space->axes[a].degree;
    }
    TRY(add_per_axis(&selection->cells, cells, space->count));
    TRY(add_per_axis(&selection->spacings, spacings, space->count));
    return add_per_axis(&selection->degrees, degrees, space->count);
}

/* The criteria leave out the constants that all candidates share. A rejected point counts as one that only
 * just passes, or the candidate that rejects most would win. */
static void score(const FitStatistics *statistics, double snoop_alpha, Candidate *candidate)
{
    const double used = (double)statistics->row_counts.points;
    const double outliers = (double)statistics->outliers;
    const double points = used + outliers;
    const double rejection = outliers > 0 ? outliers * pow(normal_critical_value(snoop_alpha), 2) : 0;
    const double estimated =
        isnan(statistics->sigma0) ? (double)NAN : points * log(statistics->wssr / used) - outliers;
    const double deviance = (statistics->variance_is_known ? statistics->wssr : estimated) + rejection;
    candidate->sigma0 = statistics->sigma0;
    candidate->omt_statistic = statistics->omt.statistic;
    candidate->scores[CRITERION_AIC] = deviance + 2 * statistics->edf;
    candidate->scores[CRITERION_BIC] = deviance + log(points) * statistics->edf;
    candidate->scores[CRITERION_GCV] =
        used * statistics->sigma0 * statistics->sigma0 / statistics->redundancy;
    candidate->scores[CRITERION_OMT] =
        overall_test_accepts(&statistics->omt) ? candidate->coefficients : (double)NAN;
}

/* Variance components make sigma0 1 for every candidate, so the misfit lies in their geometric mean. */
static void undo_variance_factors(const Estimator *estimator, FitStatistics *statistics)
{
    const double *factors = estimator->adjustment.data.weighting.group_factors;
    const VarianceComponents *components = &estimator->components;
    double logarithm = 0;
    for (int64_t g = 0; factors && g < components->count; g++)
        logarithm += components->groups[g].points / components->all.points * log(factors[g]);
    statistics->wssr *= exp(-logarithm);
    statistics->sigma0 *= exp(-logarithm / 2);
    statistics->variance_is_known = false;
}

/* `*failed` tells of a candidate that got as far as its equations, and no further. */
static Status try_one(ModelSelection *selection, int which, Source *source, bool *failed)
{
    SCOPED(model_free) Model model = {0};
    Stopwatch watch;
    SCOPED(fit_free) Fit fit = {0};
    stopwatch_start(&watch);
    comm_create(&model.comm, source->comm->mpi);
    const Status status = fit_execute(&fit, &selection->requests[which], &model, source, &watch);
    *failed = status != DRAPE_OK && fit.estimator.adjustment.data.weight_sum > 0;
    if (status != DRAPE_OK && !*failed)
        return status;
    Candidate *candidate = &selection->items[which];
    *candidate = (Candidate){space_size(&model.header.space), NAN, NAN, {NAN, NAN, NAN, NAN}};
    selection->variance_is_known = settings_test_model(&fit.settings);
    if (selection->criterion == CRITERION_OMT && !selection->variance_is_known)
        return REFUSE("--criterion omt needs a known variance; give --noise or --sigma, without --vce");
    if (!*failed) {
        FitStatistics statistics = fit_statistics(&fit);
        if (fit.settings.estimates_variances)
            undo_variance_factors(&fit.estimator, &statistics);
        score(&statistics, fit.settings.snoop_alpha, candidate);
    }
    return describe_knots(selection, &model.header.space);
}

static bool is_better(const ModelSelection *selection, const Candidate *candidate)
{
    const double own = candidate->scores[selection->criterion];
    if (isnan(own) || selection->best < 0)
        return !isnan(own);
    const Candidate *best = &selection->items[selection->best];
    const double theirs = best->scores[selection->criterion];
    return own < theirs || (own == theirs && candidate->sigma0 < best->sigma0);
}

Status model_selection_try(ModelSelection *selection, Source *source)
{
    int failures = 0;
    for (int k = 0; k < selection->count; k++) {
        bool failed = false;
        TRY(try_one(selection, k, source, &failed));
        if (failed && ++failures == selection->count)
            return error_locate(DRAPE_BAD_INPUT, "no candidate can be fitted");
        if (failed)
            log_warning("%s cells of degree %s: %s", selection->cells.items[k], selection->degrees.items[k],
                        error_message());
        selection->best = is_better(selection, &selection->items[k]) ? k : selection->best;
    }
    return DRAPE_OK;
}

void model_selection_free(ModelSelection *selection)
{
    for (int k = 0; k < selection->count && selection->requests; k++)
        fit_request_free(&selection->requests[k]);
    memory_release(&selection->requests);
    words_free(&selection->cells);
    words_free(&selection->spacings);
    words_free(&selection->degrees);
    memory_release(&selection->items);
}
