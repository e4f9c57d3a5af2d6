/* Chooses the solver and the way to the errors, and shares a rank's memory between them and the points. Not
 * collective. */
#pragma once

#include "estimate/adjustment/fit_settings.h"

typedef struct ResourcePlan {
    SolverPlan solver;
    ErrorMethod errors; /* never ERRORS_AUTO; ERRORS_NONE also if there is no room for any */
    int64_t samples;
    bool has_room_for_two_solvers; /* REML solves with the penalty alone too */
    double point_bytes;
    double fallback_point_bytes; /* once Cholesky has taken over from multigrid */

    /* For a forecast. Bytes are those of the largest rank, without its points, and seconds those
     * of one core. */
    double planned_bytes; /* which errs on the high side */
    double expected_bytes;
    double solve_seconds;
    double error_seconds;
} ResourcePlan;

/* Refuses a limit in which no fit could run. */
Status resource_plan_check_floor(const FitSettings *settings);

/* What the points may take before the size of the equations is known. */
double resource_plan_first_pass_bytes(const FitSettings *settings);

/* `share` is the largest part of the coefficients that a rank holds. Refuses a fit that cannot be held. */
Status resource_plan_make(ResourcePlan *plan, const FitSettings *settings, const Space *space, int ranks,
                          double share);
