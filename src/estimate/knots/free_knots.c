#include "estimate/knots/free_knots.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/math/distributions.h"
#include "estimate/knots/knot_moves.h"

#include <string.h>

/* An automatic count looks at least this far past the best one. An exchange tries so many of the least
 * useful knots, each in so many of the worst spans. */
enum { PATIENCE = 8, EXCHANGED_KNOTS = 4, EXCHANGED_SPANS = 3 };

/* Bounds the exchanges, in the sites of their trials. */
static const double EXCHANGE_WORK = 5e5;

/* Squares below this share of the values' own are rounding. */
static const double ROUNDING = 1e-20;

typedef struct Search {
    const KnotGoal *goal;
    KnotPath *path;
    ProfileFit fit;
    double least_wssr;
} Search;

static void search_free(Search *search)
{
    profile_fit_free(&search->fit);
}

static double site_count(const Profile *profile)
{
    return (double)profile->starts[profile->lines];
}

/* Until a step gains less than `variances` times sigma0^2. */
static Effort effort_of(const Search *search, int steps, double variances)
{
    return (Effort){steps, variances / search->fit.profile->points};
}

static Status move_all(ProfileFit *fit, Effort effort)
{
    return knots_move(fit, 1, fit->axis.spans - 1, effort);
}

/* ---- Judging a fit ---- */

/* A knot that has moved is a parameter too. */
static double parameter_count(const Search *search, const ProfileFit *fit)
{
    return (double)(fit->axis.size * fit->profile->lines + search->goal->moves * (fit->axis.spans - 1));
}

static double redundancy_of(const Search *search, const ProfileFit *fit)
{
    return fit->profile->points - parameter_count(search, fit);
}

/* Lower is better. With few points, the information criteria take Hurvich and Tsai's correction. */
static double score_of(const Search *search, const ProfileFit *fit)
{
    const KnotGoal *goal = search->goal;
    const double points = fit->profile->points;
    const double parameters = parameter_count(search, fit);
    const double redundancy = redundancy_of(search, fit);
    const double wssr = fmax(fit->wssr, search->least_wssr);
    const double price = parameters * (goal->criterion == CRITERION_AIC ? 2 : log(points));
    if (redundancy < 2 || !isfinite(wssr))
        return INFINITY;
    if (goal->criterion == CRITERION_GCV)
        return points * wssr / (redundancy * redundancy);
    if (goal->criterion == CRITERION_OMT)
        return wssr <= chi_square_critical_value(goal->alpha, redundancy) ? parameters
                                                                          : points + wssr / redundancy;
    return goal->variance_is_known ? wssr + price
                                   : points * log(wssr / points) + price * points / (redundancy - 1);
}

/* Makes `next` the present fit, and records the step. */
static Status adopt(Search *search, ProfileFit *next, KnotAction action, double knot)
{
    const double redundancy = redundancy_of(search, next);
    KnotStep step = {action,
                     next->axis.spans,
                     knot,
                     next->wssr,
                     sqrt(next->wssr / redundancy),
                     score_of(search, next),
                     NAN,
                     NAN};
    if (action == KNOT_INSERT || action == KNOT_REMOVE) {
        const ProfileFit *with = action == KNOT_INSERT ? next : &search->fit;
        const ProfileFit *without = action == KNOT_INSERT ? &search->fit : next;
        const double gained = parameter_count(search, with) - parameter_count(search, without);
        const double freedom = redundancy_of(search, with);
        step.test = freedom > 0 ? fmax(without->wssr - with->wssr, 0) / gained /
                                      (fmax(with->wssr, search->least_wssr) / freedom)
                                : (double)NAN;
        step.critical =
            freedom > 0 ? fisher_critical_value(search->goal->alpha, gained, freedom) : (double)NAN;
    }
    knots_swap(&search->fit, next);
    TRY(RESERVE(search->path->steps, search->path->capacity, search->path->count + 1));
    search->path->steps[search->path->count++] = step;
    return DRAPE_OK;
}

/* ---- Growing ---- */

static Status start(Search *search, const Profile *profile)
{
    const KnotGoal *goal = search->goal;
    const ProfileFit like = {.may_leave_gaps = goal->may_leave_gaps,
                             .axis = {.degree = goal->degree, .periodic = goal->periodic}};
    SCOPED(profile_fit_free) ProfileFit first = {0};
    search->least_wssr = 1e-300;
    for (const Site *site = profile->sites; site < profile->sites + profile->starts[profile->lines]; site++)
        search->least_wssr += ROUNDING * profile->points / site_count(profile) * profile->usual_weight *
                              site->value * site->value;
    TRY(knots_refit(&first, &like, profile, (const double[]){profile->low, profile->high}, 2));
    return adopt(search, &first, KNOT_START, NAN);
}

static Status insert(const Search *search, ProfileFit *next, const ProfileFit *from, int64_t skipped,
                     int64_t *breakpoint)
{
    TRY(knots_insert(next, from, skipped, breakpoint));
    return *breakpoint > 0 && search->goal->moves
               ? knots_move(next, *breakpoint, 1, effort_of(search, 12, 0.01))
               : DRAPE_OK;
}

/* The first knots gain little on a signal of many waves, so residuals that still look alike keep it going. */
static bool is_past_the_best(const Search *search, int64_t best_cells)
{
    const ProfileFit *fit = &search->fit;
    const bool looks_like_noise = profile_fit_persistence(fit) < 0.05 + 2 / sqrt(site_count(fit->profile));
    return fit->axis.spans - best_cells >= max64(PATIENCE, best_cells / 4) &&
           (looks_like_noise || fit->wssr <= search->least_wssr);
}

/* For an automatic count, ends with the fit that scored best. */
static Status grow(Search *search)
{
    const KnotGoal *goal = search->goal;
    const ProfileFit *fit = &search->fit;
    SCOPED(profile_fit_free) ProfileFit best = {0};
    SCOPED(profile_fit_free) ProfileFit next = {0};
    for (int64_t breakpoint = 1; breakpoint > 0;) {
        log_progress("placing knots", (double)fit->axis.spans / (double)goal->most_cells);
        if (goal->cells == 0 && (best.profile == NULL || score_of(search, fit) < score_of(search, &best)))
            TRY(knots_refit(&best, fit, fit->profile, fit->axis.breaks, fit->axis.spans + 1));
        if (fit->axis.spans == goal->most_cells ||
            (goal->cells == 0 && is_past_the_best(search, best.axis.spans)))
            break;
        TRY(insert(search, &next, fit, 0, &breakpoint));
        if (breakpoint > 0)
            TRY(adopt(search, &next, KNOT_INSERT, next.axis.breaks[breakpoint]));
    }
    if (goal->cells == 0)
        knots_swap(&search->fit, &best);
    return DRAPE_OK;
}

/* ---- Refining ---- */

static Status exchange(Search *search, ProfileFit *fit)
{
    const int64_t knots = min64(fit->axis.spans - 1, EXCHANGED_KNOTS);
    const int64_t most_trials = (int64_t)fmin(fmax(EXCHANGE_WORK / site_count(fit->profile), 8), 300);
    SCOPED(profile_fit_free) ProfileFit fewer = {0};
    SCOPED(profile_fit_free) ProfileFit trial = {0};
    for (int64_t count = 0, failures = 0; count < most_trials && failures < knots * EXCHANGED_SPANS;
         count++) {
        double place = 0;
        int64_t breakpoint = 0;
        log_progress("exchanging knots", (double)count / (double)most_trials);
        TRY(knots_remove(&fewer, fit, failures % knots, &place));
        if (isfinite(fewer.wssr))
            TRY(insert(search, &trial, &fewer, failures / knots, &breakpoint));
        if (breakpoint > 0)
            TRY(move_all(&trial, effort_of(search, 12, 0.05)));
        const bool gains =
            breakpoint > 0 && trial.wssr + search->least_wssr < fit->wssr * (1 - 0.5 / fit->profile->points);
        failures = gains ? 0 : failures + 1;
        if (gains)
            knots_swap(fit, &trial);
    }
    return DRAPE_OK;
}

static Status refine(Search *search, const Profile *profile, bool exchanges, Effort effort)
{
    const ProfileFit *fit = &search->fit;
    SCOPED(profile_fit_free) ProfileFit refined = {0};
    TRY(knots_refit(&refined, fit, profile, fit->axis.breaks, fit->axis.spans + 1));
    if (!isfinite(refined.wssr))
        return DRAPE_OK;
    TRY(move_all(&refined, effort));
    if (exchanges)
        TRY(exchange(search, &refined));
    return adopt(search, &refined, KNOT_REFINE, NAN);
}

/* Knots that stand well make some of their number needless. */
static Status prune(Search *search)
{
    SCOPED(profile_fit_free) ProfileFit fewer = {0};
    for (int64_t failures = 0; failures < min64(search->fit.axis.spans - 1, EXCHANGED_KNOTS);) {
        double place = 0;
        TRY(knots_remove(&fewer, &search->fit, failures, &place));
        if (score_of(search, &fewer) > score_of(search, &search->fit))
            TRY(move_all(&fewer, effort_of(search, 20, 0.05)));
        const bool gains = isfinite(fewer.wssr) && score_of(search, &fewer) <= score_of(search, &search->fit);
        failures = gains ? 0 : failures + 1;
        if (gains)
            TRY(adopt(search, &fewer, KNOT_REMOVE, place));
    }
    return DRAPE_OK;
}

static Status polish(Search *search, const Profile profiles[GRAIN_COUNT])
{
    const bool counts = search->goal->cells == 0;
    const Effort rough = effort_of(search, 40, 0.01);
    if (counts) {
        TRY(refine(search, &profiles[GRAIN_COARSE], false, rough));
        TRY(prune(search));
    }
    TRY(refine(search, &profiles[GRAIN_COARSE], true, rough));
    if (counts)
        TRY(prune(search));
    const int steps = (int)fmin(fmax(4 * EXCHANGE_WORK / site_count(&profiles[GRAIN_FINE]), 20), 300);
    TRY(refine(search, &profiles[GRAIN_FINE], false, effort_of(search, steps, 1e-6)));
    return knots_merge(&search->fit, CLOSE_KNOTS, search->goal->most_repeats);
}

Status free_knots_search(const Profile profiles[GRAIN_COUNT], const KnotGoal *goal, KnotPath *path,
                         double *breaks, int64_t *count)
{
    SCOPED(search_free) Search search = {.goal = goal, .path = path};
    TRY(start(&search, &profiles[GRAIN_COARSE]));
    if (isfinite(search.fit.wssr))
        TRY(grow(&search));
    if (goal->moves && search.fit.axis.spans > 1)
        TRY(polish(&search, profiles));
    *count = search.fit.axis.spans + 1;
    memcpy(breaks, search.fit.axis.breaks, (size_t)*count * sizeof *breaks);
    return DRAPE_OK;
}
