#include "fit/model_selection.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/math/distributions.h"

#include <stdio.h>
#include <string.h>

static Status split_tried(const Options *options, Option typed, Option fixed, Tried *list)
{
    *list = (Tried){.typed = typed, .fixed = fixed};
    TRY(option_exclude(options, typed, fixed));
    if (!option_given(options, typed))
        return DRAPE_OK;
    TRY(words_split(&list->entries, option_text(options, typed), ','));
    for (int k = 0; k < list->entries.count; k++) {
        if (list->entries.items[k][0] == '\0')
            return option_blame(options, typed,
                                REFUSE("has an empty entry; give one between each two commas"));
    }
    return DRAPE_OK;
}

static int entry_count(const Tried *list)
{
    return (int)max64(list->entries.count, 1);
}

Status model_selection_create(ModelSelection *selection, const Options *options)
{
    const bool tries_spacings = option_given(options, OPTION_TRY_SPACING);
    const Option typed = tries_spacings ? OPTION_TRY_SPACING : OPTION_TRY_CELLS;
    int criterion = CRITERION_BIC;
    *selection = (ModelSelection){.options = options, .best = -1};
    TRY(option_choice(options, OPTION_CRITERION, &criterion));
    selection->criterion = (Criterion)criterion;
    TRY(option_exclude(options, OPTION_TRY_CELLS, OPTION_TRY_SPACING));
    TRY(option_exclude(options, typed, tries_spacings ? OPTION_CELLS : OPTION_SPACING));
    TRY(split_tried(options, typed, tries_spacings ? OPTION_SPACING : OPTION_CELLS, &selection->tried_knots));
    TRY(split_tried(options, OPTION_TRY_DEGREE, OPTION_DEGREE, &selection->tried_degrees));
    if (selection->tried_knots.entries.count + selection->tried_degrees.entries.count == 0)
        return REFUSE("there is nothing to compare; give --try-cells, --try-spacing or --try-degree");
    selection->count = entry_count(&selection->tried_knots) * entry_count(&selection->tried_degrees);
    return ALLOCATE(selection->items, selection->count);
}

/* The degree changes fastest. NULL if that list is not given. */
static const char *entry_of(const ModelSelection *selection, const Tried *list, int which)
{
    const int degrees = entry_count(&selection->tried_degrees);
    const int place = list == &selection->tried_degrees ? which % degrees : which / degrees;
    return list->entries.count > 0 ? list->entries.items[place] : NULL;
}

static Status set_tried(const ModelSelection *selection, const Tried *list, int which, Options *options)
{
    const char *entry = entry_of(selection, list, which);
    if (entry == NULL)
        return DRAPE_OK;
    TRY(options_set(options, OPTION_SPECS[list->fixed].name, entry));
    for (char *c = options->values[list->fixed].items[0]; (c = strpbrk(c, "xX")) != NULL;)
        *c = ',';
    return DRAPE_OK;
}

Status model_selection_options(const ModelSelection *selection, int which, Command command, Options *options)
{
    *options = (Options){.command = COMMAND_SELECT};
    TRY(set_tried(selection, &selection->tried_knots, which, options));
    TRY(set_tried(selection, &selection->tried_degrees, which, options));
    TRY(options_fill(options, selection->options));
    options->command = command;
    if (command == COMMAND_SELECT)
        return DRAPE_OK;
    /* The model's history then holds a fit that can be repeated. */
    words_free(&options->values[OPTION_OUTPUT]);
    if (!selection->searches_knots)
        words_free(&options->values[OPTION_CRITERION]);
    if (option_given(options, OPTION_MODEL))
        TRY(options_set(options, "output", option_text(options, OPTION_MODEL)));
    for (Option option = 0; option < OPTION_COUNT; option++)
        if (!command_takes(command, option))
            words_free(&options->values[option]);
    return DRAPE_OK;
}

/* A fit blames the option that it was given, and the user has typed another. */
static Status blame_entry(const ModelSelection *selection, const Tried *list, int which, Status status)
{
    const char *entry = entry_of(selection, list, which);
    const char *cause = strstr(error_message(), ": ");
    char text[MESSAGE_CAPACITY];
    const int length = snprintf(text, sizeof text, "--%s ", OPTION_SPECS[list->fixed].name);
    if (status == DRAPE_OK || entry == NULL || cause == NULL ||
        strncmp(error_message(), text, (size_t)length) != 0)
        return status;
    string_copy(text, sizeof text, cause);
    error_record("--%s %s%s", OPTION_SPECS[list->typed].name, entry, text);
    return status;
}

static Status blame_candidate(const ModelSelection *selection, int which, Status status)
{
    return blame_entry(selection, &selection->tried_degrees, which,
                       blame_entry(selection, &selection->tried_knots, which, status));
}

static Status check_one(ModelSelection *selection, int which, const Frame *frame)
{
    SCOPED(options_free) Options options = {0};
    SCOPED(knot_plan_free) KnotPlan plan = {0};
    TRY(model_selection_options(selection, which, COMMAND_SELECT, &options));
    TRY(knot_plan_create(&plan, &options, frame));
    selection->searches_knots = knot_plan_follows_residuals(&plan);
    if (selection->tried_knots.entries.count == 0 || !knot_plan_is_listed(&plan))
        return DRAPE_OK;
    return option_blame(&options, selection->tried_knots.typed,
                        REFUSE("has no axis to try, for --knots gives them all; leave one of the two out"));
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
    SCOPED(options_free) Options options = {0};
    SCOPED(model_free) Model model = {0};
    Stopwatch watch;
    SCOPED(fit_free) Fit fit = {.model = &model, .source = source, .options = &options, .watch = &watch};
    stopwatch_start(&watch);
    comm_create(&model.comm, source->comm->mpi);
    TRY(model_selection_options(selection, which, COMMAND_SELECT, &options));
    const Status status = fit_run(&fit);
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
    /* A slip in the last entry should not wait for all the other fits. */
    for (int k = 0; k < selection->count; k++)
        TRY(blame_candidate(selection, k, check_one(selection, k, &source->frame)));
    for (int k = 0; k < selection->count; k++) {
        bool failed = false;
        TRY(blame_candidate(selection, k, try_one(selection, k, source, &failed)));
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
    words_free(&selection->tried_knots.entries);
    words_free(&selection->tried_degrees.entries);
    words_free(&selection->cells);
    words_free(&selection->spacings);
    words_free(&selection->degrees);
    memory_release(&selection->items);
}
