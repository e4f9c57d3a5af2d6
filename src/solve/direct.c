#include "solve/direct.h"

#include "base/memory.h"
#include "base/runtime.h"
#include "solve/expand.h"

#include <string.h>

enum { FACTOR_ATTEMPTS = 4, FILTER_STEPS = 5 };

bool direct_is_available(int ranks)
{
    return ranks == 1 || PetscDefined(HAVE_MUMPS);
}

static const char *factor_package(MPI_Comm comm)
{
    int ranks = 0;
    MPI_Comm_size(comm, &ranks);
    if (ranks == 1 && PetscDefined(HAVE_SUITESPARSE))
        return MATSOLVERCHOLMOD;
    return PetscDefined(HAVE_MUMPS) ? MATSOLVERMUMPS : MATSOLVERPETSC;
}

static Status number_window(const Patch *patch, const LocalVector *numbers)
{
    SCOPED_MEMORY double *owned = NULL;
    TRY(team_agree(patch->team, ALLOCATE(owned, patch_owned_count(patch))));
    for (int64_t i = 0; i < patch_owned_count(patch); i++)
        owned[i] = (double)(patch->partition->first[patch->team->rank] + i);
    return window_fill(&patch->window, owned, numbers->values);
}

static Status choose_shift(Direct *direct, const Stencil *stencil, const double *yardstick)
{
    const Window *window = &direct->patch->window;
    TRY(ALLOCATE(direct->shift, box_volume(&window->owned)));
    box_copy(&window->owned, &window->box, stencil->planes, &window->owned, direct->shift);
    for (int64_t i = 0; i < box_volume(&window->owned); i++) {
        const double size = yardstick ? yardstick[i] : direct->shift[i];
        direct->shift[i] = RELATIVE_ROUNDING * (size > 1e-280 ? size : 1);
    }
    return DRAPE_OK;
}

static Status add_to_diagonal(const Direct *direct, double multiple)
{
    const PetscInt first = (PetscInt)direct->patch->partition->first[direct->patch->team->rank];
    for (PetscInt i = 0; i < patch_owned_count(direct->patch); i++)
        TRY_PETSC(MatSetValue(direct->matrix, first + i, first + i, multiple * direct->shift[i], ADD_VALUES));
    TRY_PETSC(MatAssemblyBegin(direct->matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatAssemblyEnd(direct->matrix, MAT_FINAL_ASSEMBLY));
    return DRAPE_OK;
}

/* Defaults that the user's own PETSc options override. */
static Status set_default(const char *name, const char *value)
{
    PetscBool given = PETSC_FALSE;
    TRY_PETSC(PetscOptionsHasName(NULL, NULL, name, &given));
    if (!given)
        TRY_PETSC(PetscOptionsSetValue(NULL, name, value));
    return DRAPE_OK;
}

/* PETSc promises only each rank's own reason, and all must decide alike whether to try again. */
static PCFailedReason worst_failure(MPI_Comm comm, PCFailedReason own)
{
    int failures[2] = {own != PC_NOERROR, own == PC_FACTOR_OUTMEMORY};
    MPI_Allreduce(MPI_IN_PLACE, failures, COUNT_OF(failures), MPI_INT, MPI_LOR, comm);
    if (failures[1])
        return PC_FACTOR_OUTMEMORY;
    return failures[0] ? PC_FACTOR_OTHER : PC_NOERROR;
}

static Status try_factor(Direct *direct, PCFailedReason *failure)
{
    const char *package = factor_package(direct->comm);
    PC factor = NULL;
    if (strcmp(package, MATSOLVERMUMPS) == 0)
        TRY(set_default("-direct_mat_mumps_icntl_14", "60"));
    else
        TRY(set_default("-direct_mat_cholmod_print", "0"));
    TRY_PETSC(KSPDestroy(&direct->solver));
    TRY_PETSC(KSPCreate(direct->comm, &direct->solver));
    TRY_PETSC(KSPSetOptionsPrefix(direct->solver, "direct_"));
    TRY_PETSC(KSPSetOperators(direct->solver, direct->matrix, direct->matrix));
    TRY_PETSC(KSPSetType(direct->solver, KSPPREONLY));
    TRY_PETSC(KSPGetPC(direct->solver, &factor));
    TRY_PETSC(PCSetType(factor, PCCHOLESKY));
    TRY_PETSC(PCFactorSetMatSolverType(factor, package));
    TRY_PETSC(KSPSetFromOptions(direct->solver));
    const int code = (int)KSPSetUp(direct->solver);
    *failure = PC_FACTOR_NUMERIC_ZEROPIVOT;
    if (code == PETSC_ERR_MAT_CH_ZRPVT)
        return DRAPE_OK;
    TRY_PETSC(code);
    TRY_PETSC(PCGetFailedReason(factor, failure));
    *failure = worst_failure(direct->comm, *failure);
    return DRAPE_OK;
}

/* Rounding can outweigh the shift where very many directions are free; a larger one then does. */
static Status factor(Direct *direct)
{
    PCFailedReason failure = PC_NOERROR;
    TRY(add_to_diagonal(direct, 1));
    for (int attempt = 0; attempt < FACTOR_ATTEMPTS; attempt++) {
        TRY(try_factor(direct, &failure));
        if (failure == PC_NOERROR)
            return DRAPE_OK;
        if (failure == PC_FACTOR_OUTMEMORY)
            break;
        TRY(add_to_diagonal(direct, 15));
        for (int64_t i = 0; i < patch_owned_count(direct->patch); i++)
            direct->shift[i] *= 16;
    }
    return FAIL("the factorisation %s; use --solver multigrid, more ranks or fewer cells",
                failure == PC_FACTOR_OUTMEMORY ? "ran out of memory" : "broke down");
}

static Status create_on_owners(Direct *direct, const Stencil *stencil, const double *numbers,
                               const double *yardstick)
{
    TRY(choose_shift(direct, stencil, yardstick));
    TRY(stencil_expand(stencil, numbers, direct->comm, &direct->matrix));
    TRY_PETSC(MatCreateVecs(direct->matrix, &direct->solution, &direct->right_side));
    return factor(direct);
}

Status direct_create(Direct *direct, const Stencil *stencil, const double *yardstick)
{
    const Patch *patch = stencil->patch;
    *direct = (Direct){.patch = patch, .has_comm = patch_owned_count(patch) > 0};
    MPI_Comm_split(patch->team->comm, direct->has_comm ? 0 : MPI_UNDEFINED, patch->team->rank, &direct->comm);
    SCOPED(local_vector_free) LocalVector numbers = {0};
    TRY(team_agree(patch->team, local_vector_create(&numbers, patch)));
    TRY(number_window(patch, &numbers));
    return team_agree(patch->team, direct->has_comm
                                       ? create_on_owners(direct, stencil, numbers.values, yardstick)
                                       : DRAPE_OK);
}

Status direct_apply(const Direct *direct, const double *b, double *x)
{
    if (!direct->has_comm)
        return DRAPE_OK;
    TRY_PETSC(VecPlaceArray(direct->right_side, b));
    TRY_PETSC(VecPlaceArray(direct->solution, x));
    const int code = (int)KSPSolve(direct->solver, direct->right_side, direct->solution);
    TRY_PETSC(VecResetArray(direct->right_side));
    TRY_PETSC(VecResetArray(direct->solution));
    TRY_PETSC(code);
    return DRAPE_OK;
}

Status direct_keep_free_part(const Direct *direct, double *x)
{
    const int64_t count = patch_owned_count(direct->patch);
    SCOPED_MEMORY double *shifted = NULL;
    TRY(team_agree(direct->patch->team, ALLOCATE(shifted, count)));
    double largest = 1;
    for (int step = 0; step < FILTER_STEPS && largest > 1e-6; step++) {
        for (int64_t i = 0; i < count; i++)
            shifted[i] = direct->shift[i] * x[i];
        TRY(direct_apply(direct, shifted, x));
        largest = patch_largest(direct->patch, x);
    }
    return DRAPE_OK;
}

void direct_free(Direct *direct)
{
    if (direct->has_comm) {
        KSPDestroy(&direct->solver);
        MatDestroy(&direct->matrix);
        VecDestroy(&direct->right_side);
        VecDestroy(&direct->solution);
        MPI_Comm_free(&direct->comm);
    }
    free(direct->shift);
    *direct = (Direct){0};
}
