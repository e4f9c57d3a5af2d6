#include "solve/system.h"

#include "base/memory.h"
#include "base/runtime.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_BIAS_ITERATIONS = 5000 };

/* The preconditioner does not know the directions that only the biases weaken, so its residual understates
 * the error there. */
static const double BIAS_TOLERANCE_FACTOR = 1e-2;

static void divide_by_diagonal(const System *system, double *sums)
{
    const Border *border = &system->equations->border;
    for (int64_t g = 0; g < border->groups; g++)
        sums[g] /= border->weights[g] + system->bias_weight;
}

/* owned -= B D^-1 sums, for the sums at the end of the scratch. */
static Status subtract_eliminated(const System *system, double *owned)
{
    const Equations *equations = system->equations;
    double *sums = system->scratch + equations->owned;
    divide_by_diagonal(system, sums);
    TRY(equations_spread_biases(equations, sums, system->scratch));
    for (int64_t i = 0; i < equations->owned; i++)
        owned[i] -= system->scratch[i];
    return DRAPE_OK;
}

static Status multiply_reduced(const void *context, const double *x, double *y)
{
    const System *system = context;
    TRY(stencil_product_apply(&system->solver.product, x, y));
    TRY(equations_sum_groups(system->equations, x, system->scratch + system->equations->owned));
    return subtract_eliminated(system, y);
}

static Status precondition_reduced(const void *context, const double *b, double *x)
{
    return solver_precondition(&((const System *)context)->solver, b, x);
}

static Status prepare_elimination(System *system)
{
    const Patch *patch = system->equations->patch;
    PC preconditioner = NULL;
    system->reduced = (Operation){multiply_reduced, precondition_reduced, system};
    TRY(equations_new_vectors(system->equations, 2, &system->scratch));
    TRY(krylov_create(&system->krylov, patch->team, "biases", MOST_BIAS_ITERATIONS, &preconditioner));
    TRY_PETSC(KSPSetOptionsPrefix(system->krylov.solver, "bias_"));
    TRY(shell_operation(patch, &system->reduced, &system->reduced_matrix, preconditioner));
    return krylov_set_up(&system->krylov, system->reduced_matrix);
}

static Status invert_dense(System *system)
{
    const Equations *equations = system->equations;
    TRY(equations_unfold(equations, &system->inverse));
    for (int64_t i = 0; i < system->inverse.rows; i++) {
        double *diagonal = matrix_column(system->inverse, i) + i;
        *diagonal += i >= system->inverse.rows - equations->border.groups ? system->bias_weight : 0;
    }
    if (team_any(equations->patch->team, cholesky_factor(system->inverse) != 0))
        return REFUSE("with this --covariance the data do not determine all coefficients; raise --smooth or "
                      "use fewer cells");
    cholesky_invert(system->inverse);
    return DRAPE_OK;
}

Status system_create(System *system, const Penalty *penalty, const SolverPlan *plan)
{
    TRY(solver_create(&system->solver, &system->equations->matrix, penalty, plan));
    if (system->equations->dense.data)
        return invert_dense(system);
    return system->equations->border.groups > 0 ? prepare_elimination(system) : DRAPE_OK;
}

Status system_multiply(const System *system, const double *x, double *y)
{
    TRY(equations_multiply(system->equations, x, y));
    for (int64_t i = system->equations->owned; i < system->equations->size; i++)
        y[i] += system->bias_weight * x[i];
    return DRAPE_OK;
}

/* The weakest direction raises the spline and lowers all biases alike. Its equation is known exactly. */
static void settle_datum(const System *system, const double *b, double *x)
{
    const Equations *equations = system->equations;
    double pull = 0;
    for (int64_t i = 0; i < equations->owned; i++)
        pull += b[i];
    pull = team_sum(equations->patch->team, pull);
    for (int64_t i = equations->owned; i < equations->size; i++)
        pull += system->bias_weight * x[i] - b[i];
    equations_move_datum(equations, pull / (system->bias_weight * (double)equations->border.groups), x);
}

static Status solve_with_biases(System *system, const double *b, double *x, double tolerance,
                                Convergence *convergence)
{
    const Equations *equations = system->equations;
    double *reduced = system->scratch + equations->size;
    memcpy(reduced, b, (size_t)equations->owned * sizeof *b);
    memcpy(system->scratch + equations->owned, b + equations->owned,
           (size_t)equations->border.groups * sizeof *b);
    TRY(subtract_eliminated(system, reduced));
    TRY(krylov_solve(&system->krylov, reduced, x, fmax(BIAS_TOLERANCE_FACTOR * tolerance, 1e-13),
                     convergence));
    TRY(equations_sum_groups(equations, x, x + equations->owned));
    for (int64_t i = equations->owned; i < equations->size; i++)
        x[i] = b[i] - x[i];
    divide_by_diagonal(system, x + equations->owned);
    if (system->datum_is_free)
        settle_datum(system, b, x);
    return DRAPE_OK;
}

Status system_solve(System *system, const double *b, double *x, double tolerance, Convergence *convergence)
{
    if (system->inverse.data) {
        *convergence = (Convergence){true, 1, 0};
        return equations_multiply_dense(system->equations, system->inverse, b, 0, x);
    }
    if (system->equations->border.groups > 0)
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

void system_free(System *system)
{
    if (system->krylov.solver)
        MatDestroy(&system->reduced_matrix);
    krylov_free(&system->krylov);
    solver_free(&system->solver);
    memory_release(&system->scratch);
    matrix_free(&system->inverse);
}
