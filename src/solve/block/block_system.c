#include "solve/block/block_system.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"
#include "base/petsc/runtime.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_BIAS_ITERATIONS = 5000 };

/* The preconditioner does not know the directions that only the biases weaken, so its residual understates
 * the error there. */
static const double BIAS_TOLERANCE_FACTOR = 1e-2;

static void divide_by_diagonal(const BlockSystem *system, double *sums)
{
    const GroupBlock *group_block = &system->equations->group_block;
    for (int64_t g = 0; g < group_block->groups; g++)
        sums[g] /= group_block->weights[g] + system->bias_weight;
}

/* owned -= B D^-1 sums, for the sums at the end of the scratch. */
static Status subtract_eliminated(const BlockSystem *system, double *owned)
{
    const Equations *equations = system->equations;
    double *sums = system->scratch + equations->owned;
    divide_by_diagonal(system, sums);
    TRY(equations_spread_biases(equations, sums, system->scratch));
    for (int64_t i = 0; i < equations->owned; i++)
        owned[i] -= system->scratch[i];
    return DRAPE_OK;
}

static Status schur_multiply(const void *context, const double *x, double *y)
{
    const BlockSystem *system = context;
    TRY(stencil_product_apply(&system->solver.product, x, y));
    TRY(equations_sum_groups(system->equations, x, system->scratch + system->equations->owned));
    return subtract_eliminated(system, y);
}

static Status schur_precondition(const void *context, const double *b, double *x)
{
    return solver_precondition(&((const BlockSystem *)context)->solver, b, x);
}

static Status prepare_elimination(BlockSystem *system)
{
    const Subdomain *subdomain = system->equations->subdomain;
    PC preconditioner = NULL;
    system->schur = (Operation){schur_multiply, schur_precondition, system};
    TRY(equations_new_vectors(system->equations, 2, &system->scratch));
    TRY(krylov_create(&system->krylov, subdomain->comm, "biases", MOST_BIAS_ITERATIONS, &preconditioner));
    TRY_PETSC(KSPSetOptionsPrefix(system->krylov.solver, "bias_"));
    TRY(shell_operation(subdomain, &system->schur, &system->schur_matrix, preconditioner));
    return krylov_set_up(&system->krylov, system->schur_matrix);
}

static Status invert_dense(BlockSystem *system)
{
    const Equations *equations = system->equations;
    TRY(equations_unfold(equations, &system->inverse));
    for (int64_t i = 0; i < system->inverse.rows; i++) {
        double *diagonal = matrix_column(system->inverse, i) + i;
        *diagonal += i >= system->inverse.rows - equations->group_block.groups ? system->bias_weight : 0;
    }
    if (comm_any(equations->subdomain->comm, cholesky_factor(system->inverse) != 0))
        return REFUSE("with this --covariance the data do not determine all coefficients; raise --smooth or "
                      "use fewer cells");
    cholesky_invert(system->inverse);
    return DRAPE_OK;
}

Status block_system_create(BlockSystem *system, const Penalty *penalty, const SolverPlan *plan)
{
    PROFILE_STAGE(LOG_SET_UP);
    TRY(solver_create(&system->solver, &system->equations->matrix, penalty, plan));
    if (system->equations->dense.data)
        return invert_dense(system);
    return system->equations->group_block.groups > 0 ? prepare_elimination(system) : DRAPE_OK;
}

Status block_system_multiply(const BlockSystem *system, const double *x, double *y)
{
    TRY(equations_multiply(system->equations, x, y));
    for (int64_t i = system->equations->owned; i < system->equations->size; i++)
        y[i] += system->bias_weight * x[i];
    return DRAPE_OK;
}

/* The weakest direction raises the spline and lowers all biases alike. Its equation is known exactly. */
static void settle_datum(const BlockSystem *system, const double *b, double *x)
{
    const Equations *equations = system->equations;
    double pull = 0;
    for (int64_t i = 0; i < equations->owned; i++)
        pull += b[i];
    pull = comm_sum(equations->subdomain->comm, pull);
    for (int64_t i = equations->owned; i < equations->size; i++)
        pull += system->bias_weight * x[i] - b[i];
    equations_move_datum(equations, pull / (system->bias_weight * (double)equations->group_block.groups), x);
}

static Status solve_with_biases(BlockSystem *system, const double *b, double *x, double tolerance,
                                Convergence *convergence)
{
    const Equations *equations = system->equations;
    double *schur = system->scratch + equations->size;
    memcpy(schur, b, (size_t)equations->owned * sizeof *b);
    memcpy(system->scratch + equations->owned, b + equations->owned,
           (size_t)equations->group_block.groups * sizeof *b);
    TRY(subtract_eliminated(system, schur));
    TRY(krylov_solve(&system->krylov, schur, x, fmax(BIAS_TOLERANCE_FACTOR * tolerance, 1e-13), convergence));
    TRY(equations_sum_groups(equations, x, x + equations->owned));
    for (int64_t i = equations->owned; i < equations->size; i++)
        x[i] = b[i] - x[i];
    divide_by_diagonal(system, x + equations->owned);
    if (system->datum_is_free)
        settle_datum(system, b, x);
    return DRAPE_OK;
}

Status block_system_solve(BlockSystem *system, const double *b, double *x, double tolerance,
                          Convergence *convergence)
{
    PROFILE_STAGE(LOG_SOLVE);
    if (system->inverse.data) {
        *convergence = (Convergence){true, 1, 0};
        return equations_multiply_dense(system->equations, system->inverse, b, 0, x);
    }
    if (system->equations->group_block.groups > 0)
        return solve_with_biases(system, b, x, tolerance, convergence);
    return solver_solve(&system->solver, b, x, tolerance, convergence);
}

Status require_convergence(const Convergence *convergence)
{
    if (convergence->reached)
        return DRAPE_OK;
    return FAIL(
        "a solve for the statistics did not converge: the relative residual is %.2g after %" PRId64
        " iterations; use fewer cells or --solver direct, or give --smooth a number and --errors none",
        convergence->residual, convergence->iterations);
}

void block_system_free(BlockSystem *system)
{
    if (system->krylov.solver)
        MatDestroy(&system->schur_matrix);
    krylov_free(&system->krylov);
    solver_free(&system->solver);
    memory_release(&system->scratch);
    matrix_free(&system->inverse);
}
