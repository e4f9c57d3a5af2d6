#include "estimate/loop/refinement.h"

#include "base/core/log.h"
#include "estimate/smoothing/smoothing_search.h"
#include "estimate/statistics/unresolved.h"

/* In edf for each coefficient that has data. A second refinement gains less, and must be called for more
 * clearly. */
static const double CROWDED = 0.45;
static const double STILL_CROWDED = 0.8;

/* From this many coefficients on, a refinement takes longer than all else. It is then made only if it can
 * about halve the variance of the residuals. */
static const double MANY_COEFFICIENTS = 1.2e5;
static const double LEAST_UNRESOLVED_SHARE = 0.4;

/* The finer knots take up some of what passed for noise, and the weights will fall with that. */
static const double EXPECTED_FALL = 0.5;

Status refinement_judge(Adjustment *adjustment, const SmoothingSearch *search, int refinements,
                        KnotVerdict *verdict)
{
    const Stencil *normal = &adjustment->data.equations.matrix;
    const double supported = (double)stencil_count_nonzero_rows(normal);

    /* The edf only rise while the leading weight falls, so the search need not have ended. */
    const bool will_not_fall = search->is_balanced || search->course.steps[PENALTY_SPACE] < 0;
    *verdict = KNOTS_SUFFICE;
    if (!will_not_fall || !(search->edf > (refinements == 0 ? CROWDED : STILL_CROWDED) * supported))
        return DRAPE_OK;
    *verdict = KNOTS_OUTGROWN;
    if (space_size(normal->subdomain->space) < MANY_COEFFICIENTS)
        return DRAPE_OK;

    double share = 0;
    TRY(unresolved_share(adjustment, &share));
    log_detail("the residuals of close neighbours have a correlation of %.2f", share);
    *verdict = share >= LEAST_UNRESOLVED_SHARE ? KNOTS_OUTGROWN : KNOTS_CROWDED;
    return DRAPE_OK;
}

Refinement refinement_after(const Adjustment *adjustment, const SmoothingSearch *search, int refinements)
{
    Refinement refinement = {refinements + 1, *search, adjustment->penalty, adjustment->bias_weight};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        if (search->choices.penalties[kind])
            refinement.penalty.weights[kind] =
                smoothing_weight_round(EXPECTED_FALL * refinement.penalty.weights[kind]);
    }
    refinement.search.searches = 0;
    smoothing_search_reopen(&refinement.search);
    return refinement;
}
