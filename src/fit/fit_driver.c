#include "fit/fit_driver.h"

#include "base/core/log.h"
#include "fit/knot_placement.h"

/* Replaces a fit that has outgrown its default knots by one with finer knots, which starts from its weights.
 */
static Status refine(Fit *fit)
{
    const Fit last = *fit;
    const Refinement refinement =
        refinement_after(&fit->estimator.adjustment, &fit->estimator.search, fit->refinement.count);
    log_detail("%.0f edf come near the %.0f coefficients; refining the knots", last.estimator.search.edf,
               space_size(&last.model->header.space));
    fit_free(fit);
    space_free(&last.model->header.space);
    partition_free(&last.model->partition);
    TRY(fit_create(fit, last.request, last.model, last.source, last.watch));
    fit->refinement = refinement;
    fit->has_read_before = true;
    return fit_run(fit);
}

Status fit_execute(Fit *fit, const FitRequest *request, Model *model, Source *source, Stopwatch *watch)
{
    TRY(fit_create(fit, request, model, source, watch));
    TRY(knot_placement_run(fit));
    TRY(fit_run(fit));
    while (fit->estimator.knots == KNOTS_OUTGROWN)
        TRY(refine(fit));
    if (fit->estimator.knots == KNOTS_CROWDED)
        log_hint("the knots limit the detail, since the edf come near the number of coefficients; more "
                 "--cells would show a little more, and take longer");
    return DRAPE_OK;
}
