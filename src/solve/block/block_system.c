#include "solve/block/block_system.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

enum { MOST_BIAS_ITERATIONS = 5000 };

/* The preconditioner does not know the directions that only the biases weaken, so its residual understates
 * the error there. */
static const double BIAS_TOLERANCE_FACTOR = 1e-2;

static void divide_by_diagonal(const BlockSystem *system, int width, double *sums)
{
    const GroupBlock *group_block = &system->equations->group_block;
    for (int64_t g = 0; g < group_block->groups; g++)
        for (int64_t k = 0; k < width; k++)
            sums[g * width + k] /= group_block->weights[g] + system->settings.bias_weight;
}

static double *scratch_sums(BlockSystem *system, int width)
{
    return system->scratch + width * system->equations->layout.groups.start;
}

/* owned -= B D^-1 sums, for the sums in the scratch. */
static Status subtract_eliminated(BlockSystem *system, int width, double *owned)
{
    Equations *equations = system->equations;
    divide_by_diagonal(system, width, scratch_sums(system, width));
    TRY(equations_spread_biases(equations, width, scratch_sums(system, width), system->scratch));
    for (int64_t i = 0; i < width * equations->layout.coefficients.count; i++)
        owned[i] -= system->scratch[i];
    return DRAPE_OK;
}

static Status schur_multiply(void *context, int width, const double *x, double *y)
{
    BlockSystem *system = context;
    TRY(solver_multiply(&system->solver, width, x, y));
    TRY(equations_sum_groups(system->equations, width, x, scratch_sums(system, width)));
    return subtract_eliminated(system, width, y);
}

static Status schur_precondition(void *context, int width, const double *b, double *x)
{
    BlockSystem *system = context;
    return solver_precondition(&system->solver, width, b, x);
}

static Status prepare_elimination(BlockSystem *system)
{
    const Equations *equations = system->equations;
    const LinearOperator schur = {equations->subdomain->comm, equations->layout.coefficients.count,
                                  schur_multiply, schur_precondition, system};
    TRY(equations_new_vectors(equations, BLOCK_WIDTH, &system->scratch));
    return krylov_create(&system->schur, &schur, &(KrylovSettings){"biases", "bias_", MOST_BIAS_ITERATIONS});
}

static Status invert_dense(BlockSystem *system)
{
    const Equations *equations = system->equations;
    matrix_free(&system->inverse);
    TRY(equations_unfold(equations, system->matrix, &system->inverse));
    for (int64_t i = 0; i < system->inverse.rows; i++) {
        double *diagonal = matrix_column(system->inverse, i) + i;
        *diagonal +=
            i >= system->inverse.rows - equations->layout.groups.count ? system->settings.bias_weight : 0;
    }
    if (comm_any(equations->subdomain->comm, cholesky_factor(system->inverse) != 0))
        return REFUSE("with this --covariance the data do not determine all coefficients; raise --smooth or "
                      "use fewer cells");
    cholesky_invert(system->inverse);
    return DRAPE_OK;
}

BlockSystem block_system_of(Equations *equations, const Stencil *matrix, const BlockSettings *settings)
{
    return (BlockSystem){.equations = equations, .matrix = matrix, .settings = *settings};
}

Status block_system_prepare(BlockSystem *system, const SolverPlan *plan)
{
    PROFILE_STAGE(LOG_SET_UP);
    TRY(solver_update(&system->solver, system->matrix, &system->settings.penalty, plan));
    if (system->equations->sum)
        return sum_system_prepare(&system->sum, system->equations->sum, &system->solver,
                                  &system->settings.sum);
    if (system->equations->dense.data)
        return invert_dense(system);
    const bool needs_schur = system->equations->layout.groups.count > 0 && system->scratch == NULL;
    return needs_schur ? prepare_elimination(system) : DRAPE_OK;
}

Status block_system_multiply(BlockSystem *system, const double *x, double *y)
{
    const Span groups = system->equations->layout.groups;
    if (system->equations->sum)
        return sum_system_multiply(&system->sum, x, y);
    TRY(equations_multiply(system->equations, system->matrix, x, y));
    for (int64_t g = 0; g < groups.count; g++)
        span_in(groups, y)[g] += system->settings.bias_weight * span_of(groups, x)[g];
    return DRAPE_OK;
}

/* A dense solve is exact, and a stored system has only its inverse. */
Status block_system_residual(BlockSystem *system, const double *b, const double *x, double *residual)
{
    const int64_t size = system->equations->layout.size;
    if (block_system_is_dense(system)) {
        memset(residual, 0, (size_t)size * sizeof *residual);
        return DRAPE_OK;
    }
    TRY(block_system_multiply(system, x, residual));
    for (int64_t i = 0; i < size; i++)
        residual[i] = b[i] - residual[i];
    return DRAPE_OK;
}

/* The weakest direction raises the spline and lowers all biases alike. Its equation is known exactly. */
static void settle_datum(const BlockSystem *system, const double *b, double *x)
{
    const Equations *equations = system->equations;
    double pull = 0;
    for (int64_t i = 0; i < equations->layout.coefficients.count; i++)
        pull += b[i];
    pull = comm_sum(equations->subdomain->comm, pull);
    for (int64_t i = equations->layout.coefficients.count; i < equations->layout.size; i++)
        pull += system->settings.bias_weight * x[i] - b[i];
    equations_move_datum(equations,
                         pull / (system->settings.bias_weight * (double)equations->layout.groups.count), x);
}

/* The right side of the Schur complement. */
static Status eliminate_biases(BlockSystem *system, const double *b, double *reduced)
{
    const Layout *layout = &system->equations->layout;
    memcpy(reduced, b, (size_t)layout->coefficients.count * sizeof *b);
    memcpy(scratch_sums(system, 1), span_of(layout->groups, b), (size_t)layout->groups.count * sizeof *b);
    return subtract_eliminated(system, 1, reduced);
}

static Status substitute_biases(BlockSystem *system, const double *b, double *x)
{
    const Span groups = system->equations->layout.groups;
    double *biases = span_in(groups, x);
    TRY(equations_sum_groups(system->equations, 1, x, biases));
    for (int64_t g = 0; g < groups.count; g++)
        biases[g] = span_of(groups, b)[g] - biases[g];
    divide_by_diagonal(system, 1, biases);
    if (system->settings.datum_is_free)
        settle_datum(system, b, x);
    return DRAPE_OK;
}

static Status solve_with_biases(BlockSystem *system, Solve *solve)
{
    SCOPED_MEMORY double *reduced = NULL;
    TRY(equations_new_vectors(system->equations, solve->columns, &reduced));
    for (int64_t k = 0; k < solve->columns; k++)
        TRY(eliminate_biases(system, solve->b + k * solve->stride, reduced + k * solve->stride));

    Solve schur = *solve;
    schur.b = reduced;
    schur.tolerance = fmax(BIAS_TOLERANCE_FACTOR * solve->tolerance, 1e-13);
    const Status status = krylov_solve(&system->schur, &schur);
    solve->convergence = schur.convergence;
    TRY(status);

    for (int64_t k = 0; k < solve->columns; k++)
        TRY(substitute_biases(system, solve->b + k * solve->stride, solve->x + k * solve->stride));
    return DRAPE_OK;
}

Status block_system_solve(BlockSystem *system, Solve *solve)
{
    PROFILE_STAGE(LOG_SOLVE);
    const Equations *equations = system->equations;
    assert(solve->columns == 1 || solve->stride == equations->layout.size);
    if (equations->sum)
        return sum_system_solve(&system->sum, solve);
    if (!block_system_is_dense(system))
        return equations->layout.groups.count > 0 ? solve_with_biases(system, solve)
                                                  : solver_solve(&system->solver, solve);
    solve->convergence = (Convergence){true, 1, 0};
    for (int64_t k = 0; k < solve->columns; k++)
        TRY(equations_multiply_dense(equations, system->inverse, solve->b + k * solve->stride, 0,
                                     solve->x + k * solve->stride));
    return DRAPE_OK;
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
    sum_system_free(&system->sum);
    krylov_free(&system->schur);
    solver_free(&system->solver);
    memory_release(&system->scratch);
    matrix_free(&system->inverse);
}
