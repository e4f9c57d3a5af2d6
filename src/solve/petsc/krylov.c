#include "solve/petsc/krylov.h"

#include "base/core/log.h"
#include "base/mpi/interrupt.h"
#include "base/petsc/runtime.h"

/* A rough solve is one of many, whose loop shows its own progress. */
static const double LOOSEST_SHOWN = 1e-6;

static PetscErrorCode watch_iteration(KSP solver, PetscInt iteration, PetscReal norm, void *context)
{
    Krylov *krylov = context;
    MPI_Comm mpi = PetscObjectComm((PetscObject)solver);
    if (krylov->status == DRAPE_OK)
        krylov->status = interrupt_check(mpi);
    if (krylov->status != DRAPE_OK)
        return KSPSetTolerances(solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                                iteration > 0 ? iteration : 1);
    if (iteration == 0)
        krylov->first_norm = norm;
    else if (krylov->tolerance < LOOSEST_SHOWN)
        log_progress("solving", log(norm / krylov->first_norm) / log(krylov->tolerance));
    return 0;
}

Status krylov_create(Krylov *krylov, const Comm *comm, const char *name, int64_t most_iterations,
                     PC *preconditioner)
{
    *krylov = (Krylov){.name = name};
    TRY_PETSC(KSPCreate(comm->mpi, &krylov->solver));
    TRY_PETSC(KSPSetType(krylov->solver, KSPCG));
    TRY_PETSC(KSPSetTolerances(krylov->solver, PETSC_DEFAULT, 0, 1e30, (PetscInt)most_iterations));
    TRY_PETSC(KSPMonitorSet(krylov->solver, watch_iteration, krylov, NULL));
    TRY_PETSC(KSPGetPC(krylov->solver, preconditioner));
    return DRAPE_OK;
}

Status krylov_set_up(Krylov *krylov, Mat matrix)
{
    TRY_PETSC(KSPSetOperators(krylov->solver, matrix, matrix));
    TRY_PETSC(KSPSetFromOptions(krylov->solver));
    TRY_PETSC(MatCreateVecs(matrix, &krylov->solution, &krylov->right_side));
    TRY_PETSC(KSPSetUp(krylov->solver));
    return DRAPE_OK;
}

/* With a preconditioner, applies only that. */
static Status run(const Krylov *krylov, PC preconditioner, const double *b, double *x)
{
    TRY_PETSC(VecPlaceArray(krylov->right_side, b));
    TRY_PETSC(VecPlaceArray(krylov->solution, x));
    const int code = (int)(preconditioner ? PCApply(preconditioner, krylov->right_side, krylov->solution)
                                          : KSPSolve(krylov->solver, krylov->right_side, krylov->solution));
    TRY_PETSC(VecResetArray(krylov->right_side));
    TRY_PETSC(VecResetArray(krylov->solution));
    TRY_PETSC(code);
    return DRAPE_OK;
}

Status krylov_solve(Krylov *krylov, const double *b, double *x, double tolerance, Convergence *convergence)
{
    PetscInt iterations = 0;
    PetscReal norm = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    krylov->tolerance = tolerance;
    TRY_PETSC(KSPSetTolerances(krylov->solver, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    TRY(run(krylov, NULL, b, x));
    TRY_PETSC(KSPGetConvergedReason(krylov->solver, &reason));
    TRY_PETSC(KSPGetIterationNumber(krylov->solver, &iterations));
    TRY_PETSC(KSPGetResidualNorm(krylov->solver, &norm));
    const double residual = krylov->first_norm == 0 ? 0 : norm / krylov->first_norm;
    *convergence = (Convergence){(reason > 0 || norm == 0) && residual <= tolerance, iterations, residual};
    log_detail("%s: %s after %d iterations, at a relative residual of %.2g", krylov->name,
               KSPConvergedReasons[reason], (int)iterations, residual);
    return krylov->status;
}

Status krylov_precondition(const Krylov *krylov, const double *b, double *x)
{
    PC preconditioner = NULL;
    TRY_PETSC(KSPGetPC(krylov->solver, &preconditioner));
    return run(krylov, preconditioner, b, x);
}

void krylov_free(Krylov *krylov)
{
    if (krylov->solver) {
        KSPDestroy(&krylov->solver);
        VecDestroy(&krylov->right_side);
        VecDestroy(&krylov->solution);
    }
}
