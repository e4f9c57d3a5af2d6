#include "solve/petsc/direct.h"

#include "base/core/memory.h"
#include "base/petsc/runtime.h"
#include "solve/petsc/expand.h"

#include <string.h>

enum { FACTOR_ATTEMPTS = 4, SHIFT_GROWTH = 16, FILTER_STEPS = 5 };

bool direct_is_available(int ranks)
{
    return ranks == 1 || PetscDefined(HAVE_MUMPS);
}

static const char *factor_package(MPI_Comm mpi)
{
    int ranks = 0;
    MPI_Comm_size(mpi, &ranks);
    if (ranks == 1 && PetscDefined(HAVE_SUITESPARSE))
        return MATSOLVERCHOLMOD;
    return PetscDefined(HAVE_MUMPS) ? MATSOLVERMUMPS : MATSOLVERPETSC;
}

/* Gives each coefficient of the ghosted box its row in the PETSc matrix. */
static Status number_ghosted_box(const Subdomain *subdomain, const LocalVector *numbers)
{
    SCOPED_MEMORY double *owned = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(owned, subdomain_owned_count(subdomain))));
    for (int64_t i = 0; i < subdomain_owned_count(subdomain); i++)
        owned[i] = (double)(subdomain->partition->first[subdomain->comm->rank] + i);
    return halo_exchange(&subdomain->ghosted, owned, numbers->values);
}

static Status choose_shift(Direct *direct, const Stencil *stencil, const double *diagonal_scale)
{
    const GhostedBox *ghosted = &direct->subdomain->ghosted;
    TRY(ALLOCATE(direct->shift, box_volume(&ghosted->owned)));
    box_copy(&ghosted->owned, &ghosted->box, stencil->planes, &ghosted->owned, direct->shift);
    for (int64_t i = 0; i < box_volume(&ghosted->owned); i++) {
        const double size = diagonal_scale ? diagonal_scale[i] : direct->shift[i];
        /* An empty equation needs a shift too, and one that does not underflow. */
        direct->shift[i] = RELATIVE_ROUNDING * (size > 1e-280 ? size : 1);
    }
    return DRAPE_OK;
}

static Status add_to_diagonal(const Direct *direct, double multiple)
{
    const PetscInt first = (PetscInt)direct->subdomain->partition->first[direct->subdomain->comm->rank];
    for (PetscInt i = 0; i < subdomain_owned_count(direct->subdomain); i++)
        TRY_PETSC(MatSetValue(direct->matrix, first + i, first + i, multiple * direct->shift[i], ADD_VALUES));
    TRY_PETSC(MatAssemblyBegin(direct->matrix, MAT_FINAL_ASSEMBLY));
    TRY_PETSC(MatAssemblyEnd(direct->matrix, MAT_FINAL_ASSEMBLY));
    return DRAPE_OK;
}

/* Sets a PETSc option, unless the user has given it. */
static Status set_default(const char *name, const char *value)
{
    PetscBool given = PETSC_FALSE;
    TRY_PETSC(PetscOptionsHasName(NULL, NULL, name, &given));
    if (!given)
        TRY_PETSC(PetscOptionsSetValue(NULL, name, value));
    return DRAPE_OK;
}

/* PETSc reports only each rank's own failure, but all ranks must decide alike whether to try again. */
static PCFailedReason worst_failure(MPI_Comm mpi, PCFailedReason own)
{
    int failures[2] = {own != PC_NOERROR, own == PC_FACTOR_OUTMEMORY};
    MPI_Allreduce(MPI_IN_PLACE, failures, COUNT_OF(failures), MPI_INT, MPI_LOR, mpi);
    if (failures[1])
        return PC_FACTOR_OUTMEMORY;
    return failures[0] ? PC_FACTOR_OTHER : PC_NOERROR;
}

static Status try_factor(Direct *direct, PCFailedReason *failure)
{
    const char *package = factor_package(direct->mpi);
    PC factor = NULL;
    if (strcmp(package, MATSOLVERMUMPS) == 0)
        TRY(set_default("-direct_mat_mumps_icntl_14", "60"));
    else
        TRY(set_default("-direct_mat_cholmod_print", "0"));
    TRY_PETSC(KSPDestroy(&direct->solver));
    TRY_PETSC(KSPCreate(direct->mpi, &direct->solver));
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
    *failure = worst_failure(direct->mpi, *failure);
    return DRAPE_OK;
}

/* Where the null space is very large, rounding can outweigh the shift. The factorisation is then repeated
 * with a larger one. */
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
        TRY(add_to_diagonal(direct, SHIFT_GROWTH - 1));
        for (int64_t i = 0; i < subdomain_owned_count(direct->subdomain); i++)
            direct->shift[i] *= SHIFT_GROWTH;
    }
    return FAIL("the factorisation %s; use --solver multigrid, more ranks or fewer cells",
                failure == PC_FACTOR_OUTMEMORY ? "ran out of memory" : "broke down");
}

static Status create_on_owners(Direct *direct, const Stencil *stencil, const double *numbers,
                               const double *diagonal_scale)
{
    TRY(choose_shift(direct, stencil, diagonal_scale));
    TRY(stencil_expand(stencil, numbers, direct->mpi, &direct->matrix));
    TRY_PETSC(MatCreateVecs(direct->matrix, &direct->solution, &direct->right_side));
    return factor(direct);
}

Status direct_create(Direct *direct, const Stencil *stencil, const double *diagonal_scale)
{
    const Subdomain *subdomain = stencil->subdomain;
    *direct = (Direct){.subdomain = subdomain, .owns_coefficients = subdomain_owned_count(subdomain) > 0};
    const int colour = direct->owns_coefficients ? 0 : MPI_UNDEFINED;
    MPI_Comm_split(subdomain->comm->mpi, colour, subdomain->comm->rank, &direct->mpi);
    SCOPED(local_vector_free) LocalVector numbers = {0};
    TRY(comm_agree(subdomain->comm, local_vector_create(&numbers, subdomain)));
    TRY(number_ghosted_box(subdomain, &numbers));
    Status status = DRAPE_OK;
    if (direct->owns_coefficients)
        status = create_on_owners(direct, stencil, numbers.values, diagonal_scale);
    return comm_agree(subdomain->comm, status);
}

Status direct_apply(const Direct *direct, const double *b, double *x)
{
    if (!direct->owns_coefficients)
        return DRAPE_OK;
    TRY_PETSC(VecPlaceArray(direct->right_side, b));
    TRY_PETSC(VecPlaceArray(direct->solution, x));
    const int code = (int)KSPSolve(direct->solver, direct->right_side, direct->solution);
    TRY_PETSC(VecResetArray(direct->right_side));
    TRY_PETSC(VecResetArray(direct->solution));
    TRY_PETSC(code);
    return DRAPE_OK;
}

static void dense_free(Mat *matrix)
{
    MatDestroy(matrix);
}

/* Entry i of column k of b and x is at i * step + k * stride. */
static Status apply_strided(const Direct *direct, int64_t columns, int64_t step, int64_t stride,
                            const double *b, double *x)
{
    const int64_t rows = subdomain_owned_count(direct->subdomain);
    SCOPED_MEMORY double *in = NULL;
    SCOPED(dense_free) Mat right_sides = NULL;
    SCOPED(dense_free) Mat solutions = NULL;
    TRY(ALLOCATE(in, 2 * rows * columns));
    double *out = in + rows * columns;
    for (int64_t k = 0; k < columns; k++)
        for (int64_t i = 0; i < rows; i++)
            in[k * rows + i] = b[i * step + k * stride];
    TRY_PETSC(MatCreateDense(direct->mpi, (PetscInt)rows, PETSC_DECIDE, PETSC_DETERMINE, (PetscInt)columns,
                             in, &right_sides));
    TRY_PETSC(MatCreateDense(direct->mpi, (PetscInt)rows, PETSC_DECIDE, PETSC_DETERMINE, (PetscInt)columns,
                             out, &solutions));
    TRY_PETSC(KSPMatSolve(direct->solver, right_sides, solutions));
    for (int64_t k = 0; k < columns; k++)
        for (int64_t i = 0; i < rows; i++)
            x[i * step + k * stride] = out[k * rows + i];
    return DRAPE_OK;
}

Status direct_apply_columns(const Direct *direct, int64_t columns, int64_t stride, const double *b, double *x)
{
    if (columns == 1 || !direct->owns_coefficients)
        return direct_apply(direct, b, x);
    return apply_strided(direct, columns, 1, stride, b, x);
}

Status direct_apply_block(const Direct *direct, int width, const double *b, double *x)
{
    if (width == 1 || !direct->owns_coefficients)
        return direct_apply(direct, b, x);
    return apply_strided(direct, width, width, 1, b, x);
}

Status direct_keep_free_part(const Direct *direct, double *x)
{
    const int64_t count = subdomain_owned_count(direct->subdomain);
    SCOPED_MEMORY double *shifted = NULL;
    TRY(comm_agree(direct->subdomain->comm, ALLOCATE(shifted, count)));
    double largest = 1;
    for (int step = 0; step < FILTER_STEPS && largest > 1e-6; step++) {
        for (int64_t i = 0; i < count; i++)
            shifted[i] = direct->shift[i] * x[i];
        TRY(direct_apply(direct, shifted, x));
        largest = subdomain_largest(direct->subdomain, x);
    }
    return DRAPE_OK;
}

void direct_free(Direct *direct)
{
    if (direct->owns_coefficients) {
        KSPDestroy(&direct->solver);
        MatDestroy(&direct->matrix);
        VecDestroy(&direct->right_side);
        VecDestroy(&direct->solution);
        MPI_Comm_free(&direct->mpi);
    }
    free(direct->shift);
    *direct = (Direct){0};
}
