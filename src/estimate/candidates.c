#include "estimate/candidates.h"

#include "base/distributions.h"
#include "base/log.h"
#include "base/memory.h"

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

Status candidates_create(Candidates *candidates, const Options *options)
{
    const bool tries_spacings = option_given(options, OPTION_TRY_SPACING);
    const Option typed = tries_spacings ? OPTION_TRY_SPACING : OPTION_TRY_CELLS;
    int criterion = CRITERION_BIC;
    *candidates = (Candidates){.options = options, .best = -1};
    TRY(option_choice(options, OPTION_CRITERION, &criterion));
    candidates->criterion = (Criterion)criterion;
    TRY(option_exclude(options, OPTION_TRY_CELLS, OPTION_TRY_SPACING));
    TRY(option_exclude(options, typed, tries_spacings ? OPTION_CELLS : OPTION_SPACING));
    TRY(split_tried(options, typed, tries_spacings ? OPTION_SPACING : OPTION_CELLS,
                    &candidates->tried_knots));
    TRY(split_tried(options, OPTION_TRY_DEGREE, OPTION_DEGREE, &candidates->tried_degrees));
    if (candidates->tried_knots.entries.count + candidates->tried_degrees.entries.count == 0)
        return REFUSE("there is nothing to compare; give --try-cells, --try-spacing or --try-degree");
    candidates->count = entry_count(&candidates->tried_knots) * entry_count(&candidates->tried_degrees);
    return ALLOCATE(candidates->items, candidates->count);
}

/* The degree changes fastest. NULL if that list is not given. */
static const char *entry_of(const Candidates *candidates, const Tried *list, int which)
{
    const int degrees = entry_count(&candidates->tried_degrees);
    const int place = list == &candidates->tried_degrees ? which % degrees : which / degrees;
    return list->entries.count > 0 ? list->entries.items[place] : NULL;
}

static Status set_tried(const Candidates *candidates, const Tried *list, int which, Options *options)
{
    const char *entry = entry_of(candidates, list, which);
    if (entry == NULL)
        return DRAPE_OK;
    TRY(options_set(options, OPTION_SPECS[list->fixed].name, entry));
    for (char *c = options->values[list->fixed].items[0]; (c = strpbrk(c, "xX")) != NULL;)
        *c = ',';
    return DRAPE_OK;
}

Status candidates_options(const Candidates *candidates, int which, Command command, Options *options)
{
    *options = (Options){.command = COMMAND_SELECT};
    TRY(set_tried(candidates, &candidates->tried_knots, which, options));
    TRY(set_tried(candidates, &candidates->tried_degrees, which, options));
    TRY(options_fill(options, candidates->options));
    options->command = command;
    if (command == COMMAND_SELECT)
        return DRAPE_OK;
    /* The model's history then holds a fit that can be repeated. */
    words_free(&options->values[OPTION_OUTPUT]);
    if (!candidates->searches_knots)
        words_free(&options->values[OPTION_CRITERION]);
    if (option_given(options, OPTION_MODEL))
        TRY(options_set(options, "output", option_text(options, OPTION_MODEL)));
    for (Option option = 0; option < OPTION_COUNT; option++)
        if (!command_takes(command, option))
            words_free(&options->values[option]);
    return DRAPE_OK;
}

/* A fit blames the option that it was given, and the user has typed another. */
static Status blame_entry(const Candidates *candidates, const Tried *list, int which, Status status)
{
    const char *entry = entry_of(candidates, list, which);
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

static Status blame_candidate(const Candidates *candidates, int which, Status status)
{
    return blame_entry(candidates, &candidates->tried_degrees, which,
                       blame_entry(candidates, &candidates->tried_knots, which, status));
}

static Status check_one(Candidates *candidates, int which, const Frame *frame)
{
    SCOPED(options_free) Options options = {0};
    SCOPED(knot_plan_free) KnotPlan plan = {0};
    TRY(candidates_options(candidates, which, COMMAND_SELECT, &options));
    TRY(knot_plan_create(&plan, &options, frame));
    candidates->searches_knots = knot_plan_follows_residuals(&plan);
    if (candidates->tried_knots.entries.count == 0 || !knot_plan_is_listed(&plan))
        return DRAPE_OK;
    return option_blame(&options, candidates->tried_knots.typed,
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

static Status describe_knots(Candidates *candidates, const Space *space)
{
    double cells[MAX_AXES] = {0};
    double spacings[MAX_AXES] = {0};
    double degrees[MAX_AXES] = {0};
    for (int a = 0; a < space->count; a++) {
        cells[a] = (double)axis_cells(&space->axes[a]);
        spacings[a] = (space->axes[a].high - space->axes[a].low) / cells[a];
        degrees[a] = space->axes[a].degree;
    }
    TRY(add_per_axis(&candidates->cells, cells, space->count));
    TRY(add_per_axis(&candidates->spacings, spacings, space->count));
    return add_per_axis(&candidates->degrees, degrees, space->count);
}

/* The criteria leave out the constants that all candidates share. A rejected point counts as one that only
 * just passes, or the candidate that rejects most would win. */
static void score(const FitFigures *figures, double snoop_alpha, Candidate *candidate)
{
    const double used = (double)figures->tally.points;
    const double outliers = (double)figures->outliers;
    const double points = used + outliers;
    const double rejection = outliers > 0 ? outliers * pow(normal_critical_value(snoop_alpha), 2) : 0;
    const double estimated =
        isnan(figures->sigma0) ? (double)NAN : points * log(figures->wssr / used) - outliers;
    const double deviance = (figures->variance_is_known ? figures->wssr : estimated) + rejection;
    candidate->sigma0 = figures->sigma0;
    candidate->omt_statistic = figures->omt.statistic;
    candidate->scores[CRITERION_AIC] = deviance + 2 * figures->edf;
    candidate->scores[CRITERION_BIC] = deviance + log(points) * figures->edf;
    candidate->scores[CRITERION_GCV] = used * figures->sigma0 * figures->sigma0 / figures->redundancy;
    candidate->scores[CRITERION_OMT] =
        overall_test_accepts(&figures->omt) ? candidate->coefficients : (double)NAN;
}

/* Variance components make sigma0 1 for every candidate, so the misfit lies in their geometric mean. */
static void undo_variance_factors(const Estimator *estimator, FitFigures *figures)
{
    const double *factors = estimator->adjustment.data.weighting.group_factors;
    const Shares *shares = &estimator->shares;
    double logarithm = 0;
    for (int64_t g = 0; factors && g < shares->count; g++)
        logarithm += shares->groups[g].points / shares->all.points * log(factors[g]);
    figures->wssr *= exp(-logarithm);
    figures->sigma0 *= exp(-logarithm / 2);
    figures->variance_is_known = false;
}

/* `*failed` tells of a candidate that got as far as its equations, and no further. */
static Status try_one(Candidates *candidates, int which, Source *source, bool *failed)
{
    SCOPED(options_free) Options options = {0};
    SCOPED(model_free) Model model = {0};
    Stopwatch watch;
    SCOPED(fit_free) Fit fit = {.model = &model, .source = source, .options = &options, .watch = &watch};
    stopwatch_start(&watch);
    team_create(&model.team, source->team->comm);
    TRY(candidates_options(candidates, which, COMMAND_SELECT, &options));
    const Status status = fit_run(&fit);
    *failed = status != DRAPE_OK && fit.estimator.adjustment.data.weight_sum > 0;
    if (status != DRAPE_OK && !*failed)
        return status;
    Candidate *candidate = &candidates->items[which];
    *candidate = (Candidate){space_size(&model.header.space), NAN, NAN, {NAN, NAN, NAN, NAN}};
    candidates->variance_is_known = settings_test_model(&fit.settings);
    if (candidates->criterion == CRITERION_OMT && !candidates->variance_is_known)
        return REFUSE("--criterion omt needs a known variance; give --noise or --sigma, without --vce");
    if (!*failed) {
        FitFigures figures = fit_figures(&fit);
        if (fit.settings.estimates_variances)
            undo_variance_factors(&fit.estimator, &figures);
        score(&figures, fit.settings.snoop_alpha, candidate);
    }
    return describe_knots(candidates, &model.header.space);
}

static bool is_better(const Candidates *candidates, const Candidate *candidate)
{
    const double own = candidate->scores[candidates->criterion];
    if (isnan(own) || candidates->best < 0)
        return !isnan(own);
    const Candidate *best = &candidates->items[candidates->best];
    const double theirs = best->scores[candidates->criterion];
    return own < theirs || (own == theirs && candidate->sigma0 < best->sigma0);
}

Status candidates_try(Candidates *candidates, Source *source)
{
    int failures = 0;
    /* A slip in the last entry should not wait for all the other fits. */
    for (int k = 0; k < candidates->count; k++)
        TRY(blame_candidate(candidates, k, check_one(candidates, k, &source->frame)));
    for (int k = 0; k < candidates->count; k++) {
        bool failed = false;
        TRY(blame_candidate(candidates, k, try_one(candidates, k, source, &failed)));
        if (failed && ++failures == candidates->count)
            return error_locate(DRAPE_BAD_INPUT, "no candidate can be fitted");
        if (failed)
            log_warning("%s cells of degree %s: %s", candidates->cells.items[k], candidates->degrees.items[k],
                        error_message());
        candidates->best = is_better(candidates, &candidates->items[k]) ? k : candidates->best;
    }
    return DRAPE_OK;
}

void candidates_free(Candidates *candidates)
{
    words_free(&candidates->tried_knots.entries);
    words_free(&candidates->tried_degrees.entries);
    words_free(&candidates->cells);
    words_free(&candidates->spacings);
    words_free(&candidates->degrees);
    memory_release(&candidates->items);
}
