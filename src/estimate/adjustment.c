#include "estimate/adjustment.h"

#include "base/log.h"
#include "base/memory.h"
#include "normal/assembly.h"
#include "normal/residuals.h"

#include <inttypes.h>

enum { MOST_REFINEMENTS = 30 };
static const double NEGLIGIBLE_CORRECTION = 1e-11;
static const double NOTABLE_CORRECTION = 1e-6;
static const double UNACCEPTABLE_CORRECTION = 1e-4;
static const double NOTABLE_STIFFNESS = 1e-13;

static Status allocate(Adjustment *adjustment)
{
    const Patch *patch = adjustment->cloud->patch;
    TRY(stencil_create(&adjustment->matrix, patch));
    TRY(ALLOCATE(adjustment->right_side, patch_owned_count(patch)));
    TRY(ALLOCATE(adjustment->coefficients, patch_owned_count(patch)));
    return local_vector_create(&adjustment->local, patch);
}

/* Sums the ranks' u_i, and adds the pull of the prior. */
static Status sum_right_side(const Adjustment *adjustment, const LocalVector *own, double *sum)
{
    const Patch *patch = adjustment->cloud->patch;
    TRY(window_sum(&patch->window, own->values, sum));
    const int64_t count = patch_owned_count(patch);
    for (int64_t i = 0; i < count; i++)
        sum[i] += adjustment->penalty.kappa * adjustment->prior;
    return DRAPE_OK;
}

/* The solvers multiply up to three such sizes together. */
static bool is_safe_to_square(double size)
{
    return size > 1e-90 && size < 1e90;
}

static Status assemble(Adjustment *adjustment)
{
    const Patch *patch = adjustment->cloud->patch;
    SCOPED(assembly_free) Assembly assembly = {0};
    TRY(team_agree(patch->team,
                   assembly_create(&assembly, patch, &adjustment->matrix, adjustment->local.values)));
    TRY(cloud_visit(adjustment->cloud, &(CellVisitor){assembly_add_cell, &assembly}, "assembling"));
    assembly_finish(&assembly);
    TRY(stencil_sum_ranks(&adjustment->matrix));
    TRY(team_agree(patch->team, penalty_add(&adjustment->penalty, &adjustment->matrix)));
    TRY(sum_right_side(adjustment, &adjustment->local, adjustment->right_side));
    box_copy(&patch->window.owned, &patch->window.box, adjustment->matrix.planes, &patch->window.owned,
             adjustment->coefficients);
    const double diagonal = patch_largest(patch, adjustment->coefficients);
    const double right_side = patch_largest(patch, adjustment->right_side);
    if (is_safe_to_square(diagonal) && (right_side == 0 || is_safe_to_square(right_side / diagonal)))
        return DRAPE_OK;
    return REFUSE("the normal equations would overflow or underflow; look for stray values, or choose units "
                  "that bring the values, "
                  "weights and penalties nearer to 1");
}

static Status try_solver(Adjustment *adjustment)
{
    solver_free(&adjustment->solver);
    log_progress("preparing the solver", 0);
    TRY(solver_create(&adjustment->solver, &adjustment->matrix, &adjustment->penalty,
                      &adjustment->budget.solver));
    stopwatch_lap(adjustment->watch, "setup");
    TRY(diagnose_equations(&adjustment->solver, adjustment->frame, &adjustment->stiffness,
                           &adjustment->convergence));
    if (adjustment->convergence.reached)
        TRY(solver_solve(&adjustment->solver, adjustment->right_side, adjustment->coefficients,
                         &adjustment->convergence));
    stopwatch_lap(adjustment->watch, "solve");
    return DRAPE_OK;
}

static Status solve(Adjustment *adjustment)
{
    TRY(try_solver(adjustment));
    if (!adjustment->convergence.reached && adjustment->budget.may_fall_back) {
        log_detail("multigrid is too slow on these equations; solving directly");
        adjustment->budget.solver.method = METHOD_DIRECT;
        TRY(try_solver(adjustment));
    }
    if (adjustment->convergence.reached)
        return DRAPE_OK;
    if (stiffness_is_severe(&adjustment->stiffness))
        return stiffness_refuse(&adjustment->stiffness);
    return FAIL("multigrid did not converge: the relative residual is %.2g after %" PRId64
                " iterations; where data are sparse the "
                "equations are nearly singular, so raise --smooth, use fewer cells, or try --solver direct "
                "or a larger --tolerance",
                adjustment->convergence.residual, adjustment->convergence.iterations);
}

/* One pass over the points. `next`, unless NULL, is shown their residuals. */
static Status measure_residuals(Adjustment *adjustment, const CellVisitor *next)
{
    const Patch *patch = adjustment->cloud->patch;
    SCOPED(residuals_free) Residuals residuals = {0};
    TRY(window_fill(&patch->window, adjustment->coefficients, adjustment->local.values));
    TRY(team_agree(patch->team, residuals_create(&residuals, patch, adjustment->local.values, next)));
    TRY(cloud_visit(adjustment->cloud, &(CellVisitor){residuals_add_cell, &residuals},
                    "computing residuals"));
    adjustment->weighted_squares = team_sum(patch->team, residuals.weighted_squares);
    adjustment->squares = team_sum(patch->team, residuals.squares);
    return DRAPE_OK;
}

/* The residual of the normal equations as A' W (z - A c) - P c, which unlike u - (N + P) c has not lost the
 * digits that squaring the condition number costs. */
static Status find_gradient(Adjustment *adjustment, double *gradient)
{
    const Patch *patch = adjustment->cloud->patch;
    SCOPED(local_vector_free) LocalVector sums = {0};
    SCOPED(assembly_free) Assembly assembly = {0};
    TRY(team_agree(patch->team, local_vector_create(&sums, patch)));
    TRY(team_agree(patch->team, assembly_create(&assembly, patch, NULL, sums.values)));
    TRY(measure_residuals(adjustment, &(CellVisitor){assembly_add_cell, &assembly}));
    assembly_finish(&assembly);
    TRY(sum_right_side(adjustment, &sums, gradient));
    return team_agree(patch->team, penalty_subtract_product(&adjustment->penalty, patch,
                                                            adjustment->local.values, gradient));
}

/* For a correction that refinement could not remove, relative to the coefficients. */
static Status judge_remainder(const Adjustment *adjustment, double remainder)
{
    if (remainder > UNACCEPTABLE_CORRECTION && stiffness_is_severe(&adjustment->stiffness))
        return stiffness_refuse(&adjustment->stiffness);
    if (remainder > NOTABLE_CORRECTION) {
        log_warning("rounding leaves the coefficients uncertain by about %.0e of their range; fewer cells or "
                    "a lower degree avoid that",
                    remainder);
    }
    return DRAPE_OK;
}

/* Corrects the coefficients until that stops helping, and so ends with the residuals of the final ones. */
static Status refine(Adjustment *adjustment)
{
    const Patch *patch = adjustment->cloud->patch;
    const SolverPlan *plan = &adjustment->budget.solver;
    const double negligible = plan->method == METHOD_DIRECT ? NEGLIGIBLE_CORRECTION : 10 * plan->tolerance;
    const int64_t count = patch_owned_count(patch);
    SCOPED_MEMORY double *gradient = NULL;
    TRY(team_agree(patch->team, ALLOCATE(gradient, 2 * count)));
    double *correction = gradient + count;
    double previous = INFINITY;
    for (int step = 1;; step++) {
        int64_t iterations = 0;
        TRY(find_gradient(adjustment, gradient));
        TRY(solver_solve_roughly(&adjustment->solver, gradient, correction, &iterations));
        const double size = patch_largest(patch, correction);
        const double scale = patch_largest(patch, adjustment->coefficients);
        if (size <= negligible * scale)
            return DRAPE_OK;
        if (size > previous / 2 || step == MOST_REFINEMENTS)
            return judge_remainder(adjustment, size / scale);
        for (int64_t i = 0; i < count; i++)
            adjustment->coefficients[i] += correction[i];
        adjustment->convergence.iterations += iterations;
        previous = size;
    }
}

Status adjustment_run(Adjustment *adjustment)
{
    const Cloud *cloud = adjustment->cloud;
    TRY(diagnose_stiffness(cloud->patch, &adjustment->penalty, cloud->survey.weight_sum,
                           &adjustment->stiffness));
    TRY(team_agree(cloud->patch->team, allocate(adjustment)));
    TRY(assemble(adjustment));
    stopwatch_lap(adjustment->watch, "assemble");
    TRY(solve(adjustment));
    const bool rounding_matters = adjustment->budget.solver.method == METHOD_DIRECT ||
                                  adjustment->stiffness.rounding > NOTABLE_STIFFNESS;
    TRY(rounding_matters ? refine(adjustment) : measure_residuals(adjustment, NULL));
    stopwatch_lap(adjustment->watch, "residuals");
    if (isfinite(adjustment->weighted_squares + adjustment->squares))
        return DRAPE_OK;
    return REFUSE("the squares of the residuals overflow; look for stray values, or scale the values down");
}

void adjustment_free(Adjustment *adjustment)
{
    solver_free(&adjustment->solver);
    stencil_free(&adjustment->matrix);
    local_vector_free(&adjustment->local);
    memory_release(&adjustment->right_side);
    memory_release(&adjustment->coefficients);
}
