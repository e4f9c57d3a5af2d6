#include "solve/term/solver.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "normal/term/stencil_product.h"

#include <math.h>

/* A preconditioner whose equations are off by this factor costs fewer iterations than a new set-up does. */
static const double TOLERABLE_DRIFT = 2.2;

/* Only a solve to less than this repays a stronger smoother. */
static const double LONG_SOLVE = 1e-6;

/* Penalties in time that exceed those in space by more need the smoother's whole time lines. */
static const double TOLERABLE_ANISOTROPY = 10;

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

static void remember_set_up(Solver *solver)
{
    const GhostedBox *ghosted = &solver->stencil->subdomain->ghosted;
    solver->prepared_penalty = solver->penalty;
    box_copy(&ghosted->owned, &ghosted->box, solver->stencil->planes, &ghosted->owned,
             solver->prepared_diagonal);
}

static Status create_multigrid(Solver *solver)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const SolverPlan *plan = &solver->plan;
    const LinearOperator matrix = {subdomain->comm, subdomain_owned_count(subdomain), solver_multiply,
                                   solver_precondition, solver};
    const int64_t most_iterations =
        plan->may_fall_back ? plan->iterations_before_fallback : MOST_SOLVER_ITERATIONS;
    TRY(comm_agree(subdomain->comm, ALLOCATE(solver->prepared_diagonal, matrix.size)));
    remember_set_up(solver);
    TRY(multigrid_create(&solver->multigrid, solver->stencil, &solver->penalty));
    return krylov_create(&solver->krylov, &matrix, &(KrylovSettings){"multigrid", NULL, most_iterations});
}

Status solver_create(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan)
{
    const Comm *comm = stencil->subdomain->comm;
    assert(plan->method != METHOD_AUTO);
    *solver = (Solver){.plan = *plan, .stencil = stencil, .penalty = *penalty};
    if (penalty_is_zero(penalty))
        TRY(comm_agree(comm, measure_neighbours(solver)));
    if (plan->method == METHOD_MULTIGRID)
        return create_multigrid(solver);
    TRY(comm_agree(comm, workspace_create(&solver->workspace, stencil->subdomain)));
    return direct_create(&solver->direct, stencil, solver->diagonal_scale);
}

bool weight_has_drifted(double before, double after)
{
    return after > TOLERABLE_DRIFT * before || before > TOLERABLE_DRIFT * after;
}

bool penalty_has_drifted(const Penalty *before, const Penalty *after)
{
    bool any = weight_has_drifted(before->kappa, after->kappa);
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        any |= weight_has_drifted(before->weights[kind], after->weights[kind]);
    return any;
}

/* The diagonal shows changes of the points' weights, but not those of a penalty that it outweighs. */
static bool set_up_is_stale(const Solver *solver)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const GhostedBox *ghosted = &subdomain->ghosted;
    const int64_t length = box_extent(&ghosted->owned, 0);
    bool is_stale = penalty_has_drifted(&solver->prepared_penalty, &solver->penalty);
    for (Cursor row = box_rows(&ghosted->owned); row.valid && !is_stale; cursor_next(&row)) {
        const double *diagonal = solver->stencil->planes + box_offset(&ghosted->box, row.at);
        for (int64_t i = 0; i < length; i++)
            is_stale |= weight_has_drifted(solver->prepared_diagonal[row.ordinal * length + i], diagonal[i]);
    }
    return comm_any(subdomain->comm, is_stale);
}

/* The levels depend only on which penalties there are. */
static bool levels_still_serve(const Solver *solver, const Penalty *penalty, const SolverPlan *plan)
{
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        if ((penalty->weights[kind] > 0) != (solver->penalty.weights[kind] > 0))
            return false;
    return solver->krylov.solver && plan->method == METHOD_MULTIGRID && !penalty_is_zero(penalty);
}

Status solver_update(Solver *solver, const Stencil *stencil, const Penalty *penalty, const SolverPlan *plan)
{
    if (!levels_still_serve(solver, penalty, plan)) {
        solver_free(solver);
        return solver_create(solver, stencil, penalty, plan);
    }
    assert(stencil == solver->stencil);
    solver->penalty = *penalty;
    if (!set_up_is_stale(solver))
        return multigrid_restabilise(&solver->multigrid);
    log_detail("setting multigrid up again");
    remember_set_up(solver);
    return multigrid_update(&solver->multigrid);
}

Status solver_multiply(void *solver, int width, const double *x, double *y)
{
    Solver *self = solver;
    Workspace *workspace =
        self->plan.method == METHOD_DIRECT ? &self->workspace : &self->multigrid.levels[0].workspace;
    return stencil_multiply(self->stencil, workspace, width, x, y);
}

Status solver_precondition(void *solver, int width, const double *b, double *x)
{
    Solver *self = solver;
    return self->plan.method == METHOD_DIRECT ? direct_apply_block(&self->direct, width, b, x)
                                              : multigrid_apply(&self->multigrid, width, b, x);
}

/* Leaves the residuals of all columns, and notes the worst. */
static Status find_residuals(Solver *solver, Solve *solve, double *residuals)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const int64_t count = subdomain_owned_count(subdomain);
    solve->convergence.residual = 0;
    for (int64_t k = 0; k < solve->columns; k++) {
        const Solve column = solve_part(solve, k, 1);
        double *residual = residuals + k * count;
        TRY(solver_multiply(solver, 1, column.x, residual));
        for (int64_t i = 0; i < count; i++)
            residual[i] = column.b[i] - residual[i];
        const double size = subdomain_largest(subdomain, column.b);
        if (size > 0)
            solve->convergence.residual =
                fmax(solve->convergence.residual, subdomain_largest(subdomain, residual) / size);
    }
    return DRAPE_OK;
}

/* A step of iterative refinement takes out what the factorisation's shift put in. */
static Status refine_direct_solve(Solver *solver, Solve *solve)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const int64_t count = subdomain_owned_count(subdomain);
    SCOPED_MEMORY double *residuals = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(residuals, 2 * count * solve->columns)));
    double *corrections = residuals + count * solve->columns;
    TRY(find_residuals(solver, solve, residuals));
    TRY(direct_apply_columns(&solver->direct, solve->columns, count, residuals, corrections));
    for (int64_t k = 0; k < solve->columns; k++)
        for (int64_t i = 0; i < count; i++)
            solve->x[k * solve->stride + i] += corrections[k * count + i];
    return find_residuals(solver, solve, residuals);
}

static Status can_strengthen(const Solver *solver, bool *can)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const Multigrid *multigrid = &solver->multigrid;
    *can = fsai_ball_applies(subdomain->space) && multigrid->hierarchy.count > 1 &&
           !multigrid_is_strengthened(multigrid);
    if (!*can)
        return DRAPE_OK;
    double traces[PENALTY_COUNT] = {0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        TRY(comm_agree(subdomain->comm,
                       penalty_trace(&solver->penalty, subdomain->space, kind, &traces[kind])));
    const double in_space = traces[PENALTY_SPACE] + traces[PENALTY_TENSION];
    *can = traces[PENALTY_TIME] + traces[PENALTY_RATE] <= TOLERABLE_ANISOTROPY * in_space;
    return DRAPE_OK;
}

/* A long solve that starts slowly is begun again with a stronger smoother. */
static Status iterate(Solver *solver, Solve *solve)
{
    Solve trial = *solve;
    if (solve->columns == 1 && solve->tolerance < LONG_SOLVE)
        TRY(can_strengthen(solver, &trial.stops_if_slow));
    const Status status = krylov_solve(&solver->krylov, &trial);
    solve->convergence = trial.convergence;
    if (status != DRAPE_OK || trial.convergence.reached || !trial.stops_if_slow)
        return status;
    log_detail("multigrid is slow; strengthening its smoother");
    TRY(multigrid_strengthen(&solver->multigrid));
    TRY(krylov_solve(&solver->krylov, solve));
    solve->convergence.iterations += trial.convergence.iterations;
    return DRAPE_OK;
}

/* Multigrid gives up early where a factorisation could take over. If the caller cannot turn to that, it goes
 * on. */
static Status solve_by_multigrid(Solver *solver, Solve *solve)
{
    Krylov *krylov = &solver->krylov;
    TRY(iterate(solver, solve));
    if (solve->convergence.reached || !solver->plan.may_fall_back || solve->can_fall_back)
        return DRAPE_OK;
    TRY(krylov_limit_iterations(krylov, MOST_SOLVER_ITERATIONS));
    TRY(krylov_solve(krylov, solve));
    return krylov_limit_iterations(krylov, solver->plan.iterations_before_fallback);
}

Status solver_solve(Solver *solver, Solve *solve)
{
    if (solver->plan.method == METHOD_MULTIGRID)
        return solve_by_multigrid(solver, solve);
    solve->convergence = (Convergence){true, 1, 0};
    TRY(direct_apply_columns(&solver->direct, solve->columns, solve->stride, solve->b, solve->x));
    return solve->tolerance < ROUGH_TOLERANCE ? refine_direct_solve(solver, solve) : DRAPE_OK;
}

void solver_free(Solver *solver)
{
    krylov_free(&solver->krylov);
    multigrid_free(&solver->multigrid);
    direct_free(&solver->direct);
    workspace_free(&solver->workspace);
    memory_release(&solver->diagonal_scale);
    memory_release(&solver->prepared_diagonal);
}
