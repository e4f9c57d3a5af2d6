#include "solve/petsc/krylov.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "base/petsc/runtime.h"
#include "simd/kernels.h"
#include "solve/petsc/batched_cg.h"

#include <assert.h>
#include <math.h>

/* A block takes about as long as this many single solves. */
enum { LEAST_BLOCK_COLUMNS = 5 };

/* A rough solve is one of many, whose loop shows its own progress unless it has named a step. */
static const double LOOSEST_SHOWN = 1e-6;

/* An iteration that has not gained this much in so many steps will take about a hundred or more. */
enum { TRIAL_ITERATIONS = 16 };
static const double SLOW_RESIDUAL = 2e-3;

static PetscErrorCode watch_iteration(KSP solver, PetscInt iteration, PetscReal norm, void *context)
{
    Krylov *krylov = context;
    MPI_Comm mpi = PetscObjectComm((PetscObject)solver);
    if (krylov->status == DRAPE_OK)
        krylov->status = interrupt_check(mpi);
    const bool is_slow = iteration == TRIAL_ITERATIONS && norm > SLOW_RESIDUAL * krylov->first_norm;
    if (krylov->status != DRAPE_OK || (is_slow && krylov->stops_if_slow))
        return KSPSetTolerances(solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                                iteration > 0 ? iteration : 1);
    if (iteration == 0)
        krylov->first_norm = norm;
    else if (krylov->tolerance < LOOSEST_SHOWN || log_is_in_step())
        log_progress("solving", log(norm / krylov->first_norm) / log(krylov->tolerance));
    return 0;
}

static PetscErrorCode apply_map(LinearMap *map, void *context, Vec in, Vec out)
{
    const PetscScalar *from = NULL;
    PetscScalar *to = NULL;
    PetscFunctionBeginUser;
    PetscCall(VecGetArrayRead(in, &from));
    PetscCall(VecGetArray(out, &to));
    /* A rank without unknowns gets no arrays, and even an empty copy needs an address. */
    PetscScalar nothing[2] = {0};
    const Status status = map(context, 1, from ? from : &nothing[0], to ? to : &nothing[1]);
    PetscCall(VecRestoreArray(out, &to));
    PetscCall(VecRestoreArrayRead(in, &from));
    PetscFunctionReturn(status == DRAPE_OK ? 0 : PETSC_ERR_LIB);
}

static PetscErrorCode on_multiply(Mat shell, Vec in, Vec out)
{
    const LinearOperator *matrix = NULL;
    const PetscErrorCode code = MatShellGetContext(shell, &matrix);
    return code ? code : apply_map(matrix->multiply, matrix->context, in, out);
}

static PetscErrorCode on_precondition(PC preconditioner, Vec in, Vec out)
{
    const LinearOperator *matrix = NULL;
    const PetscErrorCode code = PCShellGetContext(preconditioner, &matrix);
    return code ? code : apply_map(matrix->precondition, matrix->context, in, out);
}

static Status create_shells(Krylov *krylov)
{
    MPI_Comm mpi = krylov->matrix.comm->mpi;
    const PetscInt size = (PetscInt)krylov->matrix.size;
    PC preconditioner = NULL;
    TRY_PETSC(
        MatCreateShell(mpi, size, size, PETSC_DETERMINE, PETSC_DETERMINE, &krylov->matrix, &krylov->shell));
    TRY_PETSC(MatShellSetManageScalingShifts(krylov->shell));
    TRY_PETSC(MatShellSetOperation(krylov->shell, MATOP_MULT, (void (*)(void))on_multiply));
    TRY_PETSC(KSPSetOperators(krylov->solver, krylov->shell, krylov->shell));
    TRY_PETSC(KSPGetPC(krylov->solver, &preconditioner));
    TRY_PETSC(PCSetType(preconditioner, PCSHELL));
    TRY_PETSC(PCShellSetName(preconditioner, krylov->settings.name));
    TRY_PETSC(PCShellSetContext(preconditioner, &krylov->matrix));
    TRY_PETSC(PCShellSetApply(preconditioner, on_precondition));
    TRY_PETSC(VecCreateMPIWithArray(mpi, 1, size, PETSC_DETERMINE, NULL, &krylov->right_side));
    TRY_PETSC(VecCreateMPIWithArray(mpi, 1, size, PETSC_DETERMINE, NULL, &krylov->solution));
    return DRAPE_OK;
}

Status krylov_create(Krylov *krylov, const LinearOperator *matrix, const KrylovSettings *settings)
{
    *krylov = (Krylov){.settings = *settings, .matrix = *matrix};
    TRY_PETSC(KSPCreate(matrix->comm->mpi, &krylov->solver));
    TRY_PETSC(KSPSetOptionsPrefix(krylov->solver, settings->prefix));
    TRY_PETSC(KSPSetType(krylov->solver, KSPCG));
    TRY_PETSC(KSPSetTolerances(krylov->solver, PETSC_DEFAULT, 0, 1e30, (PetscInt)settings->most_iterations));
    TRY_PETSC(KSPMonitorSet(krylov->solver, watch_iteration, krylov, NULL));
    TRY(create_shells(krylov));
    TRY_PETSC(KSPSetFromOptions(krylov->solver));
    return DRAPE_OK;
}

/* A Krylov method that the user has chosen instead keeps its own norm. */
static Status choose_norm(KSP solver, Norm norm)
{
    PetscBool is_cg = PETSC_FALSE;
    TRY_PETSC(PetscObjectTypeCompare((PetscObject)solver, KSPCG, &is_cg));
    if (is_cg)
        TRY_PETSC(
            KSPSetNormType(solver, norm == NORM_OF_ENERGY ? KSP_NORM_NATURAL : KSP_NORM_PRECONDITIONED));
    return DRAPE_OK;
}

Status krylov_limit_iterations(Krylov *krylov, int64_t most_iterations)
{
    krylov->settings.most_iterations = most_iterations;
    TRY_PETSC(KSPSetTolerances(krylov->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                               (PetscInt)most_iterations));
    return DRAPE_OK;
}

static Status solve_vector(Krylov *krylov, Solve *solve)
{
    assert(!solve->is_absolute);
    PetscInt most_iterations = 0;
    krylov->tolerance = solve->tolerance;
    krylov->stops_if_slow = solve->stops_if_slow;
    TRY_PETSC(KSPGetTolerances(krylov->solver, NULL, NULL, NULL, &most_iterations));
    TRY(choose_norm(krylov->solver, solve->norm));
    TRY_PETSC(
        KSPSetTolerances(krylov->solver, solve->tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    TRY_PETSC(VecPlaceArray(krylov->right_side, solve->b));
    TRY_PETSC(VecPlaceArray(krylov->solution, solve->x));
    const int code = (int)KSPSolve(krylov->solver, krylov->right_side, krylov->solution);
    TRY_PETSC(VecResetArray(krylov->right_side));
    TRY_PETSC(VecResetArray(krylov->solution));
    TRY_PETSC(code);
    /* The monitor stops a solve by lowering this limit. */
    TRY_PETSC(KSPSetTolerances(krylov->solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, most_iterations));

    PetscInt iterations = 0;
    PetscReal norm = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    TRY_PETSC(KSPGetConvergedReason(krylov->solver, &reason));
    TRY_PETSC(KSPGetIterationNumber(krylov->solver, &iterations));
    TRY_PETSC(KSPGetResidualNorm(krylov->solver, &norm));
    const double residual = krylov->first_norm == 0 ? 0 : norm / krylov->first_norm;
    solve->convergence =
        (Convergence){(reason > 0 || norm == 0) && residual <= solve->tolerance, iterations, residual};
    return krylov->status;
}

static Status solve_block(Krylov *krylov, Solve *solve)
{
    const int64_t entries = krylov->matrix.size * BLOCK_WIDTH * BATCHED_CG_VECTORS;
    if (krylov->blocks == NULL)
        TRY(comm_agree(krylov->matrix.comm, ALLOCATE(krylov->blocks, entries + MAX_LANES)));
    return batched_cg_solve(&krylov->matrix, krylov->settings.most_iterations, cache_aligned(krylov->blocks),
                            solve);
}

Status krylov_solve(Krylov *krylov, Solve *solve)
{
    Convergence *all = &solve->convergence;
    *all = (Convergence){.reached = true};
    for (int64_t first = 0; first < solve->columns && all->reached;) {
        const int64_t left = solve->columns - first;
        Solve part = solve_part(solve, first, left < LEAST_BLOCK_COLUMNS ? 1 : min64(left, BLOCK_WIDTH));
        const Status status = part.columns == 1 ? solve_vector(krylov, &part) : solve_block(krylov, &part);
        const Convergence *own = &part.convergence;
        *all = (Convergence){own->reached, max64(all->iterations, own->iterations),
                             fmax(all->residual, own->residual)};
        TRY(status);
        log_detail("%s: %d column%s after %d iterations, at a relative residual of %.2g",
                   krylov->settings.name, (int)part.columns, part.columns == 1 ? "" : "s",
                   (int)own->iterations, own->residual);
        first += part.columns;
    }
    return DRAPE_OK;
}

Status krylov_largest_eigenvalue(const LinearOperator *matrix, int steps, const double *start,
                                 double *eigenvalue)
{
    SCOPED(krylov_free) Krylov lanczos = {0};
    SCOPED_MEMORY double *solution = NULL;
    TRY(comm_agree(matrix->comm, ALLOCATE(solution, matrix->size)));
    TRY(krylov_create(&lanczos, matrix, &(KrylovSettings){"smoother", "lanczos_", steps}));
    TRY_PETSC(KSPMonitorCancel(lanczos.solver));
    TRY_PETSC(KSPSetComputeSingularValues(lanczos.solver, PETSC_TRUE));
    Solve solve = solve_of_vector(start, solution, 1e-6);
    solve.norm = NORM_OF_ENERGY;
    TRY(solve_vector(&lanczos, &solve));
    TRY_PETSC(KSPComputeExtremeSingularValues(lanczos.solver, eigenvalue, &(PetscReal){0}));
    return DRAPE_OK;
}

void krylov_free(Krylov *krylov)
{
    if (krylov->solver) {
        KSPDestroy(&krylov->solver);
        MatDestroy(&krylov->shell);
        VecDestroy(&krylov->right_side);
        VecDestroy(&krylov->solution);
    }
    memory_release(&krylov->blocks);
}
