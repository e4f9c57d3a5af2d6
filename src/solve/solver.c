#include "solve/solver.h"

#include "base/memory.h"

const char *method_name(Method method)
{
    return method == METHOD_DIRECT ? "direct" : "multigrid";
}

/* A B-spline that meets a point only with the tip of its tail has a tiny equation, sound by its own measure.
 * By that of its neighbours it is rounding. */
static Status measure_neighbours(Solver *solver)
{
    const Patch *patch = solver->stencil->patch;
    const Window *window = &patch->window;
    SCOPED_MEMORY double *largest = NULL;
    TRY(ALLOCATE(largest, box_volume(&window->box)));
    TRY(ALLOCATE(solver->yardstick, patch_owned_count(patch)));
    box_copy(&window->box, &window->box, solver->stencil->planes, &window->box, largest);
    patch_spread_maxima(patch, largest);
    box_copy(&window->owned, &window->box, largest, &window->owned, solver->yardstick);
    return DRAPE_OK;
}

Status solver_create(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan)
{
    const Team *team = stencil->patch->team;
    *solver = (Solver){.plan = *plan, .stencil = stencil, .penalty = *penalty};
    TRY(team_agree(team, stencil_product_create(&solver->product, stencil)));
    if (penalty_is_zero(penalty))
        TRY(team_agree(team, measure_neighbours(solver)));
    if (plan->method == METHOD_DIRECT)
        return direct_create(&solver->direct, stencil, solver->yardstick);
    return multigrid_create(&solver->multigrid, stencil, penalty, plan->most_iterations);
}

static Status find_residual(const Solver *solver, const double *b, const double *x, double *residual)
{
    TRY(stencil_product_apply(&solver->product, x, residual));
    for (int64_t i = 0; i < patch_owned_count(solver->stencil->patch); i++)
        residual[i] = b[i] - residual[i];
    return DRAPE_OK;
}

/* A second solve takes out what the factorisation's shift put in. */
static Status solve_directly(const Solver *solver, const double *b, double *x, Convergence *convergence)
{
    const Patch *patch = solver->stencil->patch;
    const int64_t count = patch_owned_count(patch);
    SCOPED_MEMORY double *residual = NULL;
    TRY(team_agree(patch->team, ALLOCATE(residual, 2 * count)));
    double *correction = residual + count;
    TRY(direct_apply(&solver->direct, b, x));
    TRY(find_residual(solver, b, x, residual));
    TRY(direct_apply(&solver->direct, residual, correction));
    for (int64_t i = 0; i < count; i++)
        x[i] += correction[i];
    TRY(find_residual(solver, b, x, residual));
    const double size = patch_largest(patch, b);
    *convergence = (Convergence){true, 1, size > 0 ? patch_largest(patch, residual) / size : 0};
    return DRAPE_OK;
}

Status solver_solve(Solver *solver, const double *b, double *x, double tolerance, Convergence *convergence)
{
    if (solver->plan.method == METHOD_MULTIGRID)
        return krylov_solve(&solver->multigrid.krylov, b, x, tolerance, convergence);
    if (tolerance < ROUGH_TOLERANCE)
        return solve_directly(solver, b, x, convergence);
    *convergence = (Convergence){true, 1, 0};
    return direct_apply(&solver->direct, b, x);
}

Status solver_precondition(const Solver *solver, const double *b, double *x)
{
    return solver->plan.method == METHOD_DIRECT ? direct_apply(&solver->direct, b, x)
                                                : krylov_precondition(&solver->multigrid.krylov, b, x);
}

void solver_free(Solver *solver)
{
    multigrid_free(&solver->multigrid);
    direct_free(&solver->direct);
    stencil_product_free(&solver->product);
    memory_release(&solver->yardstick);
}
