#include "solve/multigrid/multigrid.h"

#include "base/petsc/runtime.h"
#include "solve/multigrid/shell.h"

enum { EIGENVALUE_STEPS = 8, LEVELS_VISITING_TWICE = 3, LEAST_PLACES_VISITED_TWICE = 900 };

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
static bool uses_w_cycle(const Level *level, int k)
{
    const Box *fine = &level->transfer.fine->partition->whole;
    const Box *coarse = &level->transfer.coarse->partition->whole;
    const int64_t places = box_stride(coarse, subdomain_cut_axes(level->transfer.coarse->space));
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
        if (uses_w_cycle(level, k))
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
    TRY(krylov_create(&multigrid->krylov, stencil->subdomain->comm, "multigrid", most_iterations, &cycle));
    TRY_PETSC(PCSetType(cycle, PCMG));
    TRY_PETSC(PCMGSetLevels(cycle, multigrid->hierarchy.count, NULL));
    for (int k = 0; k < multigrid->hierarchy.count; k++)
        TRY(set_level(multigrid, cycle, k));
    return krylov_set_up(&multigrid->krylov, multigrid->matrices[0]);
}

void multigrid_free(Multigrid *multigrid)
{
    for (int k = 0; k < MAX_LEVELS && multigrid->krylov.solver; k++) {
        MatDestroy(&multigrid->matrices[k]);
        MatDestroy(&multigrid->prolongations[k]);
    }
    krylov_free(&multigrid->krylov);
    hierarchy_free(&multigrid->hierarchy);
}
