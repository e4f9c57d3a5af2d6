#include "solve/term/solver.h"

#include "base/core/log.h"
#include "base/core/memory.h"

const char *method_name(Method method)
{
    return method == METHOD_DIRECT ? "direct" : "multigrid";
}

bool solver_plan_falls_back(SolverPlan *plan, const Convergence *convergence)
{
    if (convergence->reached || !plan->may_fall_back)
        return false;
    log_detail("multigrid is too slow on these equations; solving directly");
    plan->method = METHOD_DIRECT;
    plan->may_fall_back = false;
    return true;
}

/* A B-spline that meets a point only with the tip of its tail has a tiny equation, sound by its own measure.
 * By that of its neighbours it is rounding. */
static Status measure_neighbours(Solver *solver)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const GhostedBox *ghosted = &subdomain->ghosted;
    SCOPED_MEMORY double *largest = NULL;
    TRY(ALLOCATE(largest, box_volume(&ghosted->box)));
    TRY(ALLOCATE(solver->diagonal_scale, subdomain_owned_count(subdomain)));
    box_copy(&ghosted->box, &ghosted->box, solver->stencil->planes, &ghosted->box, largest);
    subdomain_spread_maxima(subdomain, largest);
    box_copy(&ghosted->owned, &ghosted->box, largest, &ghosted->owned, solver->diagonal_scale);
    return DRAPE_OK;
}

Status solver_create(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan)
{
    const Comm *comm = stencil->subdomain->comm;
    assert(plan->method != METHOD_AUTO);
    *solver = (Solver){.plan = *plan, .stencil = stencil, .penalty = *penalty};
    TRY(comm_agree(comm, stencil_product_create(&solver->product, stencil)));
    if (penalty_is_zero(penalty))
        TRY(comm_agree(comm, measure_neighbours(solver)));
    if (plan->method == METHOD_DIRECT)
        return direct_create(&solver->direct, stencil, solver->diagonal_scale);
    const int64_t most_iterations =
        plan->may_fall_back ? plan->iterations_before_fallback : MOST_SOLVER_ITERATIONS;
    return multigrid_create(&solver->multigrid, stencil, penalty, most_iterations);
}

static Status find_residual(const Solver *solver, const double *b, const double *x, double *residual)
{
    TRY(stencil_product_apply(&solver->product, x, residual));
    for (int64_t i = 0; i < subdomain_owned_count(solver->stencil->subdomain); i++)
        residual[i] = b[i] - residual[i];
    return DRAPE_OK;
}

/* A second solve takes out what the factorisation's shift put in. */
static Status solve_directly(const Solver *solver, const double *b, double *x, Convergence *convergence)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const int64_t count = subdomain_owned_count(subdomain);
    SCOPED_MEMORY double *residual = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(residual, 2 * count)));
    double *correction = residual + count;
    TRY(direct_apply(&solver->direct, b, x));
    TRY(find_residual(solver, b, x, residual));
    TRY(direct_apply(&solver->direct, residual, correction));
    for (int64_t i = 0; i < count; i++)
        x[i] += correction[i];
    TRY(find_residual(solver, b, x, residual));
    const double size = subdomain_largest(subdomain, b);
    *convergence = (Convergence){true, 1, size > 0 ? subdomain_largest(subdomain, residual) / size : 0};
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
    memory_release(&solver->diagonal_scale);
}
