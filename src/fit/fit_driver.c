#include "fit/fit_driver.h"

#include "fit/knot_placement.h"

Status fit_execute(Fit *fit, const FitRequest *request, Model *model, Source *source, Stopwatch *watch)
{
    TRY(fit_create(fit, request, model, source, watch));
    TRY(knot_placement_run(fit));
    return fit_run(fit);
}
