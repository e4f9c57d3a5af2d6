#include "solve/block/block_system.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

enum { MOST_ITERATIONS = 10000 };

/* Groups that do not cross weaken more directions than the preconditioner knows, so its residual understates
 * the error there. */
static const double GROUP_TOLERANCE_FACTOR = 0.1;

static SplineStencils stencils_of(const BlockSystem *system)
{
    return (SplineStencils){system->matrix, system->schwarz.matrices};
}

/* ---- The Schur complement ---- */

/* quotients = `sign` D^-1 sums, for `width` interleaved columns. */
static void divide_by_groups(const BlockSystem *system, int width, double sign, const double *sums,
                             double *quotients)
{
    const int64_t unknowns = system->equations->groups.unknowns;
    for (int64_t u = 0; u < system->equations->layout.groups.count; u++) {
        const double *row = system->group_inverses + u * unknowns;
        const double *own = sums + (u - u % unknowns) * width;
        for (int64_t k = 0; k < width; k++) {
            double sum = 0;
            for (int64_t v = 0; v < unknowns; v++)
                sum += row[v] * own[v * width + k];
            quotients[u * width + k] = sign * sum;
        }
    }
}

static double *quotients_of(BlockSystem *system)
{
    return system->group_sums + BLOCK_WIDTH * system->equations->layout.groups.count;
}

static Status schur_multiply(void *context, int width, const double *x, double *y)
{
    BlockSystem *system = context;
    TRY(equations_load(system->equations, width, x));
    TRY(equations_sum_loaded(system->equations, width, system->group_sums));
    divide_by_groups(system, width, -1, system->group_sums, quotients_of(system));
    return equations_multiply_loaded(system->equations, stencils_of(system), width, x, quotients_of(system),
                                     y);
}

static Status schur_precondition(void *context, int width, const double *r, double *z)
{
    BlockSystem *system = context;
    return schwarz_apply(&system->schwarz, width, r, z);
}

/* ---- The set-up ---- */

static Status invert_groups(BlockSystem *system)
{
    const Equations *equations = system->equations;
    const int unknowns = equations->groups.unknowns;
    for (int64_t first = 0; first < equations->layout.groups.count; first += unknowns) {
        const Matrix block = {unknowns, unknowns, unknowns, system->group_inverses + first * unknowns};
        for (int v = 0; v < unknowns; v++) {
            double *column = matrix_column(block, v);
            memcpy(column, group_block_diagonal(&equations->group_block, v) + first,
                   (size_t)unknowns * sizeof *column);
            column[v] += system->settings.prior.group_weights[v];
        }
        if (cholesky_factor(block) != 0)
            return REFUSE("the prior of --bias or --shift is too weak to tell a group's unknowns apart; give "
                          "a smaller S");
        cholesky_invert(block);
        matrix_mirror(block);
    }
    return DRAPE_OK;
}

static Status create_elimination(BlockSystem *system)
{
    const Equations *equations = system->equations;
    const Comm *comm = equations->subdomain->comm;
    const int64_t owned = equations->layout.groups.count;
    const LinearOperator schur = {comm, equations->layout.groups.start, schur_multiply, schur_precondition,
                                  system};
    const KrylovSettings of_terms = {"terms", "terms_", MOST_ITERATIONS};
    const KrylovSettings of_biases = {"biases", "bias_", MOST_ITERATIONS};
    TRY(comm_agree(comm, ALLOCATE(system->group_inverses, owned * equations->groups.unknowns)));
    TRY(comm_agree(comm, ALLOCATE(system->group_sums, owned * 2 * BLOCK_WIDTH)));
    return krylov_create(&system->schur, &schur, equations->sum ? &of_terms : &of_biases);
}

static Status prepare_elimination(BlockSystem *system)
{
    const SchwarzSettings settings = {system->settings.prior, system->settings.weight_sum, schur_multiply,
                                      system};
    if (system->group_sums == NULL)
        TRY(create_elimination(system));
    TRY(comm_agree(system->equations->subdomain->comm, invert_groups(system)));
    return schwarz_prepare(&system->schwarz, system->equations, &system->solver, &settings);
}

static Status invert_dense(BlockSystem *system)
{
    const Equations *equations = system->equations;
    matrix_free(&system->inverse);
    TRY(equations_unfold(equations, system->matrix, &system->inverse));
    for (int64_t i = system->inverse.rows - equations->groups.count; i < system->inverse.rows; i++)
        matrix_column(system->inverse, i)[i] += system->settings.prior.group_weights[0];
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

static bool is_one_stencil(const BlockSystem *system)
{
    return system->equations->sum == NULL && !equations_have_groups(system->equations);
}

Status block_system_prepare(BlockSystem *system, const SolverPlan *plan)
{
    PROFILE_STAGE(LOG_SET_UP);
    TRY(solver_update(&system->solver, system->matrix, &system->settings.penalty, plan));
    if (system->equations->dense.data)
        return invert_dense(system);
    return is_one_stencil(system) ? DRAPE_OK : prepare_elimination(system);
}

/* ---- Products and solves ---- */

Status block_system_multiply(BlockSystem *system, const double *x, double *y)
{
    const Span groups = system->equations->layout.groups;
    const double *weights = system->settings.prior.group_weights;
    TRY(equations_multiply_with(system->equations, stencils_of(system), x, y));
    for (int64_t u = 0; u < groups.count; u++)
        span_in(groups, y)[u] += weights[u % system->equations->groups.unknowns] * span_of(groups, x)[u];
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
    const double weight = system->settings.prior.group_weights[0];
    double pull = 0;
    for (int64_t i = 0; i < equations->layout.size; i++)
        pull += i < equations->layout.groups.start ? b[i] : weight * x[i] - b[i];
    pull = comm_sum(equations->subdomain->comm, pull);
    equations_move_datum(equations, pull / (weight * (double)equations->groups.count), x);
}

/* The right side of the Schur complement. */
static Status eliminate_groups(BlockSystem *system, const double *b, double *reduced)
{
    const Span groups = system->equations->layout.groups;
    divide_by_groups(system, 1, -1, span_of(groups, b), quotients_of(system));
    TRY(equations_spread_groups(system->equations, 1, quotients_of(system), reduced));
    kernels_active()->combine(reduced, b, 0, &(double){1}, 1, groups.start);
    return DRAPE_OK;
}

static Status substitute_groups(BlockSystem *system, const double *b, double *x)
{
    const Span groups = system->equations->layout.groups;
    double *sums = system->group_sums;
    TRY(equations_load(system->equations, 1, x));
    TRY(equations_sum_loaded(system->equations, 1, sums));
    for (int64_t u = 0; u < groups.count; u++)
        sums[u] = span_of(groups, b)[u] - sums[u];
    divide_by_groups(system, 1, 1, sums, span_in(groups, x));
    if (system->settings.datum_is_free)
        settle_datum(system, b, x);
    return DRAPE_OK;
}

static Status solve_by_elimination(BlockSystem *system, Solve *solve)
{
    const bool has_groups = equations_have_groups(system->equations);
    SCOPED_MEMORY double *reduced = NULL;
    TRY(equations_new_vectors(system->equations, solve->columns, &reduced));
    for (int64_t k = 0; k < solve->columns; k++)
        TRY(eliminate_groups(system, solve->b + k * solve->stride, reduced + k * solve->stride));
    Solve schur = *solve;
    schur.b = reduced;
    if (has_groups && solve->norm == NORM_OF_ERROR && solve->tolerance <= ROUGH_TOLERANCE)
        schur.tolerance = fmax(GROUP_TOLERANCE_FACTOR * solve->tolerance, 1e-13);
    const Status status = krylov_solve(&system->schur, &schur);
    solve->convergence = schur.convergence;
    TRY(status);
    for (int64_t k = 0; k < solve->columns && has_groups; k++)
        TRY(substitute_groups(system, solve->b + k * solve->stride, solve->x + k * solve->stride));
    return DRAPE_OK;
}

Status block_system_solve(BlockSystem *system, Solve *solve)
{
    PROFILE_STAGE(LOG_SOLVE);
    const Equations *equations = system->equations;
    assert(solve->columns == 1 || solve->stride == equations->layout.size);
    if (!block_system_is_dense(system))
        return is_one_stencil(system) ? solver_solve(&system->solver, solve)
                                      : solve_by_elimination(system, solve);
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
    schwarz_free(&system->schwarz);
    krylov_free(&system->schur);
    solver_free(&system->solver);
    memory_release(&system->group_inverses);
    memory_release(&system->group_sums);
    matrix_free(&system->inverse);
}
