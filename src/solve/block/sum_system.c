#include "solve/block/sum_system.h"

#include "base/core/memory.h"
#include "base/math/dense.h"

#include <string.h>

enum { MOST_ITERATIONS = 10000 };

static const Comm *comm_of(const SumSystem *system)
{
    return system->equations->design.splines[0].subdomain->comm;
}

/* ---- The Schur complement ---- */

/* sums = `sign` D^-1 sums, for `width` interleaved columns. */
static void divide_by_groups(const SumSystem *system, int width, double sign, double *sums)
{
    const int64_t count = system->equations->design.per_group;
    for (int64_t first = 0; first < system->equations->design.layout.groups.count; first += count) {
        double own[MAX_GROUP_UNKNOWNS * BLOCK_WIDTH];
        memcpy(own, sums + first * width, (size_t)(count * width) * sizeof *own);
        for (int64_t i = 0; i < count * width; i++) {
            const double *row = system->group_inverses + (first + i / width) * count;
            double sum = 0;
            for (int64_t v = 0; v < count; v++)
                sum += row[v] * own[v * width + i % width];
            sums[first * width + i] = sign * sum;
        }
    }
}

/* Leaves B' times the local input in the scratch, and returns where. */
static double *sum_groups(SumSystem *system, int width)
{
    const SumEquations *equations = system->equations;
    const int64_t count = width * equations->design.layout.groups.count;
    double *sums = memset(system->scratch, 0, (size_t)count * sizeof(double));
    group_rows_sum(&equations->groups, width, equations->local_in, sums);
    comm_sum_all(comm_of(system), sums, count);
    return sums;
}

static Status schur_multiply(void *context, int width, const double *x, double *y)
{
    SumSystem *system = context;
    SumEquations *equations = system->equations;
    TRY(sum_equations_begin_product(equations, width, x));
    if (equations->design.per_group > 0) {
        double *sums = sum_groups(system, width);
        divide_by_groups(system, width, -1, sums);
        group_rows_spread(&equations->groups, width, sums, equations->local_out);
    }
    return sum_equations_end_product(equations, system->solvers[0]->stencil, system->matrices, width, x, y);
}

static Status precondition(void *context, int width, const double *r, double *z)
{
    SumSystem *system = context;
    const SumDesign *design = &system->equations->design;
    for (int k = 1; k < design->terms->count; k++) {
        const int64_t start = width * design->layout.terms[k].start;
        TRY(solver_precondition(system->solvers[k], width, r + start, z + start));
    }
    if (!design->terms->has_surface)
        return solver_precondition(system->solvers[0], width, r, z);
    const int64_t surface = width * design->layout.terms[SURFACE_TERM].start;
    TRY(epoch_constraint_restrict(&system->epoch, width, r, r + surface, system->scratch));
    TRY(solver_precondition(system->solvers[0], width, system->scratch, z));
    return epoch_constraint_split(&system->epoch, width, z, z + surface);
}

/* ---- The set-up ---- */

static Status create(SumSystem *system)
{
    const SumDesign *design = &system->equations->design;
    const Comm *comm = comm_of(system);
    const LinearOperator schur = {comm, design->layout.groups.start, schur_multiply, precondition, system};
    for (int k = 1; k < design->terms->count; k++)
        TRY(comm_agree(comm, stencil_create(&system->matrices[k], design->splines[k].subdomain)));
    TRY(comm_agree(comm, ALLOCATE(system->group_inverses, design->layout.groups.count * design->per_group)));
    TRY(comm_agree(comm, ALLOCATE(system->scratch, BLOCK_WIDTH * design->layout.size)));
    if (design->terms->has_surface)
        TRY(epoch_constraint_create(&system->epoch, design));
    return krylov_create(&system->krylov, &schur, &(KrylovSettings){"terms", "terms_", MOST_ITERATIONS});
}

static Status invert_groups(SumSystem *system)
{
    const SumEquations *equations = system->equations;
    const int64_t count = equations->design.per_group;
    for (int64_t first = 0; first < equations->design.layout.groups.count; first += count) {
        const Matrix block = {count, count, count, system->group_inverses + first * count};
        memcpy(block.data, equations->groups.diagonal + first * count,
               (size_t)(count * count) * sizeof(double));
        for (int64_t u = 0; u < count; u++)
            matrix_column(block, u)[u] += system->prior.group_weights[u];
        if (cholesky_factor(block) != 0)
            return REFUSE("the prior of --bias or --shift is too weak to tell a group's unknowns apart; give "
                          "a smaller S");
        cholesky_invert(block);
        matrix_mirror(block);
    }
    return DRAPE_OK;
}

Status sum_system_prepare(SumSystem *system, SumEquations *equations, Solver *first, const SumPrior *prior)
{
    system->equations = equations;
    system->prior = *prior;
    system->solvers[0] = first;
    if (system->scratch == NULL)
        TRY(create(system));
    const SolverPlan plan = {.method = METHOD_MULTIGRID, .tolerance = first->plan.tolerance};
    for (int k = 1; k < equations->design.terms->count; k++) {
        system->solvers[k] = &system->own_solvers[k];
        stencil_combine(&system->matrices[k], 0, &equations->normals[k], 1);
        TRY(comm_agree(comm_of(system), penalty_add(&prior->penalties[k], &system->matrices[k])));
        TRY(solver_update(system->solvers[k], &system->matrices[k], &prior->penalties[k], &plan));
    }
    return comm_agree(comm_of(system), invert_groups(system));
}

/* ---- Solves ---- */

Status sum_system_multiply(SumSystem *system, const double *x, double *y)
{
    const SumDesign *design = &system->equations->design;
    const Span groups = design->layout.groups;
    TRY(sum_equations_multiply(system->equations, system->solvers[0]->stencil, system->matrices, x, y));
    for (int64_t u = 0; u < groups.count; u++)
        span_in(groups, y)[u] += system->prior.group_weights[u % design->per_group] * span_of(groups, x)[u];
    return DRAPE_OK;
}

static Status eliminate_groups(SumSystem *system, const double *b, double *reduced)
{
    SumEquations *equations = system->equations;
    const Span groups = equations->design.layout.groups;
    double *sums = memcpy(system->scratch, span_of(groups, b), (size_t)groups.count * sizeof *b);
    divide_by_groups(system, 1, -1, sums);
    memset(equations->local_out, 0, (size_t)equations->design.local_size * sizeof *b);
    group_rows_spread(&equations->groups, 1, sums, equations->local_out);
    TRY(sum_design_scatter(&equations->design, 1, equations->local_out, reduced));
    kernels_active()->combine(reduced, b, 0, &(double){1}, 1, groups.start);
    return DRAPE_OK;
}

static Status substitute_groups(SumSystem *system, const double *b, double *x)
{
    SumEquations *equations = system->equations;
    const Span groups = equations->design.layout.groups;
    TRY(sum_design_gather(&equations->design, 1, x, equations->local_in));
    const double *sums = sum_groups(system, 1);
    for (int64_t u = 0; u < groups.count; u++)
        span_in(groups, x)[u] = span_of(groups, b)[u] - sums[u];
    divide_by_groups(system, 1, 1, span_in(groups, x));
    return DRAPE_OK;
}

Status sum_system_solve(SumSystem *system, Solve *solve)
{
    SCOPED_MEMORY double *reduced = NULL;
    TRY(comm_agree(comm_of(system),
                   ALLOCATE(reduced, solve->columns * system->equations->design.layout.size)));
    for (int64_t k = 0; k < solve->columns; k++)
        TRY(eliminate_groups(system, solve->b + k * solve->stride, reduced + k * solve->stride));

    Solve schur = *solve;
    schur.b = reduced;
    const Status status = krylov_solve(&system->krylov, &schur);
    solve->convergence = schur.convergence;
    TRY(status);

    for (int64_t k = 0; k < solve->columns; k++)
        TRY(substitute_groups(system, solve->b + k * solve->stride, solve->x + k * solve->stride));
    return DRAPE_OK;
}

void sum_system_free(SumSystem *system)
{
    krylov_free(&system->krylov);
    epoch_constraint_free(&system->epoch);
    for (int k = 0; k < MAX_TERMS; k++) {
        solver_free(&system->own_solvers[k]);
        stencil_free(&system->matrices[k]);
    }
    memory_release(&system->group_inverses);
    memory_release(&system->scratch);
}
