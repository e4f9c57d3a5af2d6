#include "solve/multigrid.h"

#include "base/log.h"
#include "base/runtime.h"
#include "solve/shell.h"

enum { EIGENVALUE_STEPS = 8, LEVELS_VISITING_TWICE = 3, LEAST_PLACES_VISITED_TWICE = 900 };

static PetscErrorCode show_progress(KSP solver, PetscInt iteration, PetscReal norm, void *context)
{
    (void)solver;
    Multigrid *multigrid = context;
    if (iteration == 0)
        multigrid->first_norm = norm;
    else
        log_progress("solving", log(norm / multigrid->first_norm) / log(multigrid->tolerance));
    return 0;
}

/* One Chebyshev step, over the upper part of the spectrum that a few steps of CG find. */
static Status set_smoother(Level *level, KSP smoother)
{
    PC preconditioner = NULL;
    KSP estimator = NULL;
    TRY_PETSC(KSPSetType(smoother, KSPCHEBYSHEV));
    TRY_PETSC(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
    TRY_PETSC(KSPGetPC(smoother, &preconditioner));
    TRY(shell_smoother(level, preconditioner));
    TRY_PETSC(KSPChebyshevEstEigSet(smoother, 0, 0.15, 0, 1.1));
    TRY_PETSC(KSPChebyshevEstEigGetKSP(smoother, &estimator));
    TRY_PETSC(KSPSetType(estimator, KSPCG));
    TRY_PETSC(KSPSetTolerances(estimator, 1e-12, 0, PETSC_DEFAULT, EIGENVALUE_STEPS));
    return DRAPE_OK;
}

/* In wide gaps only the penalty is left, and for its fourth order a V-cycle weakens with each level. Second
 * visits just below the finest level mend that for little work, if the coarser level is much smaller but not
 * yet tiny. */
static bool visits_coarser_twice(const Level *level, int k)
{
    const Box *fine = &level->transfer.fine->partition->whole;
    const Box *coarse = &level->transfer.coarse->partition->whole;
    const int64_t places = box_stride(coarse, patch_cut_axes(level->transfer.coarse->space));
    return k >= 1 && k <= LEVELS_VISITING_TWICE && 3 * box_volume(coarse) <= box_volume(fine) &&
           places >= LEAST_PLACES_VISITED_TWICE;
}

/* PETSc numbers the levels from the coarsest. */
static Status set_level(Multigrid *multigrid, PC cycle, int k)
{
    Level *level = &multigrid->hierarchy.levels[k];
    const PetscInt number = multigrid->hierarchy.count - 1 - k;
    KSP smoother = NULL;
    TRY(shell_matrix(level, &multigrid->matrices[k]));
    TRY_PETSC(PCMGGetSmoother(cycle, number, &smoother));
    TRY_PETSC(KSPSetOperators(smoother, multigrid->matrices[k], multigrid->matrices[k]));
    if (number > 0) {
        TRY(shell_prolongation(level, &multigrid->prolongations[k]));
        TRY_PETSC(PCMGSetInterpolation(cycle, number, multigrid->prolongations[k]));
        if (visits_coarser_twice(level, k))
            TRY_PETSC(PCMGSetCycleTypeOnLevel(cycle, number, PC_MG_CYCLE_W));
        return set_smoother(level, smoother);
    }
    PC preconditioner = NULL;
    TRY_PETSC(KSPSetType(smoother, KSPPREONLY));
    TRY_PETSC(KSPGetPC(smoother, &preconditioner));
    return shell_direct(&multigrid->hierarchy.coarsest, preconditioner);
}

Status multigrid_create(Multigrid *multigrid, const Stencil *stencil, const Penalty *penalty,
                        int64_t most_iterations)
{
    PC cycle = NULL;
    TRY(hierarchy_create(&multigrid->hierarchy, stencil, penalty));
    TRY_PETSC(KSPCreate(stencil->patch->team->comm, &multigrid->solver));
    TRY_PETSC(KSPSetType(multigrid->solver, KSPCG));
    TRY_PETSC(KSPSetTolerances(multigrid->solver, PETSC_DEFAULT, 0, 1e30, (PetscInt)most_iterations));
    TRY_PETSC(KSPMonitorSet(multigrid->solver, show_progress, multigrid, NULL));
    TRY_PETSC(KSPGetPC(multigrid->solver, &cycle));
    TRY_PETSC(PCSetType(cycle, PCMG));
    TRY_PETSC(PCMGSetLevels(cycle, multigrid->hierarchy.count, NULL));
    for (int k = 0; k < multigrid->hierarchy.count; k++)
        TRY(set_level(multigrid, cycle, k));
    TRY_PETSC(KSPSetOperators(multigrid->solver, multigrid->matrices[0], multigrid->matrices[0]));
    TRY_PETSC(KSPSetFromOptions(multigrid->solver));
    TRY_PETSC(MatCreateVecs(multigrid->matrices[0], &multigrid->solution, &multigrid->right_side));
    TRY_PETSC(KSPSetUp(multigrid->solver));
    return DRAPE_OK;
}

Status multigrid_solve(Multigrid *multigrid, const double *b, double *x, double tolerance,
                       Convergence *convergence)
{
    PetscInt iterations = 0;
    PetscReal norm = 0;
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    multigrid->tolerance = tolerance;
    TRY_PETSC(KSPSetTolerances(multigrid->solver, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    TRY_PETSC(VecPlaceArray(multigrid->right_side, b));
    TRY_PETSC(VecPlaceArray(multigrid->solution, x));
    const int code = (int)KSPSolve(multigrid->solver, multigrid->right_side, multigrid->solution);
    TRY_PETSC(VecResetArray(multigrid->right_side));
    TRY_PETSC(VecResetArray(multigrid->solution));
    TRY_PETSC(code);
    TRY_PETSC(KSPGetConvergedReason(multigrid->solver, &reason));
    TRY_PETSC(KSPGetIterationNumber(multigrid->solver, &iterations));
    TRY_PETSC(KSPGetResidualNorm(multigrid->solver, &norm));
    const double residual = multigrid->first_norm == 0 ? 0 : norm / multigrid->first_norm;
    *convergence = (Convergence){(reason > 0 || norm == 0) && residual <= tolerance, iterations, residual};
    log_detail("multigrid: %s after %d iterations, at a relative residual of %.2g",
               KSPConvergedReasons[reason], (int)iterations, residual);
    return DRAPE_OK;
}

void multigrid_free(Multigrid *multigrid)
{
    if (multigrid->solver) {
        KSPDestroy(&multigrid->solver);
        VecDestroy(&multigrid->right_side);
        VecDestroy(&multigrid->solution);
        for (int k = 0; k < MAX_LEVELS; k++) {
            MatDestroy(&multigrid->matrices[k]);
            MatDestroy(&multigrid->prolongations[k]);
        }
    }
    hierarchy_free(&multigrid->hierarchy);
}
