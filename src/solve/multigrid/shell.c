#include "solve/multigrid/shell.h"

#include "base/petsc/runtime.h"

static PetscErrorCode run(Operator *apply, const void *context, Vec in, Vec out)
{
    const PetscScalar *from = NULL;
    PetscScalar *to = NULL;
    PetscFunctionBeginUser;
    PetscCall(VecGetArrayRead(in, &from));
    PetscCall(VecGetArray(out, &to));
    const Status status = apply(context, from, to);
    PetscCall(VecRestoreArray(out, &to));
    PetscCall(VecRestoreArrayRead(in, &from));
    PetscFunctionReturn(status == DRAPE_OK ? 0 : PETSC_ERR_LIB);
}

static PetscErrorCode run_matrix(Operator *apply, Mat matrix, Vec in, Vec out)
{
    void *context = NULL;
    const PetscErrorCode code = MatShellGetContext(matrix, &context);
    return code ? code : run(apply, context, in, out);
}

static PetscErrorCode run_preconditioner(Operator *apply, PC preconditioner, Vec in, Vec out)
{
    void *context = NULL;
    const PetscErrorCode code = PCShellGetContext(preconditioner, &context);
    return code ? code : run(apply, context, in, out);
}

static Status multiply(const void *product, const double *in, double *out)
{
    return stencil_product_apply(product, in, out);
}

static Status prolong(const void *transfer, const double *in, double *out)
{
    return transfer_prolong(transfer, in, out);
}

static Status restrict_to_coarse(const void *transfer, const double *in, double *out)
{
    return transfer_restrict(transfer, in, out);
}

static Status smooth(const void *smoother, const double *in, double *out)
{
    return fsai_smoother_apply(smoother, in, out);
}

static Status solve_directly(const void *direct, const double *in, double *out)
{
    return direct_apply(direct, in, out);
}

static PetscErrorCode on_multiply(Mat matrix, Vec in, Vec out)
{
    return run_matrix(multiply, matrix, in, out);
}

static PetscErrorCode on_prolong_add(Mat matrix, Vec in, Vec base, Vec out)
{
    const PetscErrorCode code = VecCopy(base, out);
    return code ? code : run_matrix(prolong, matrix, in, out);
}

static PetscErrorCode on_prolong(Mat matrix, Vec in, Vec out)
{
    const PetscErrorCode code = VecZeroEntries(out);
    return code ? code : run_matrix(prolong, matrix, in, out);
}

static PetscErrorCode on_restrict(Mat matrix, Vec in, Vec out)
{
    return run_matrix(restrict_to_coarse, matrix, in, out);
}

static PetscErrorCode on_smooth(PC preconditioner, Vec in, Vec out)
{
    return run_preconditioner(smooth, preconditioner, in, out);
}

static PetscErrorCode on_solve_directly(PC preconditioner, Vec in, Vec out)
{
    return run_preconditioner(solve_directly, preconditioner, in, out);
}

static Status create_matrix(const Subdomain *rows, const Subdomain *columns, void *context, Mat *matrix)
{
    TRY_PETSC(MatCreateShell(rows->comm->mpi, (PetscInt)subdomain_owned_count(rows),
                             (PetscInt)subdomain_owned_count(columns),
                             (PetscInt)box_volume(&rows->partition->whole),
                             (PetscInt)box_volume(&columns->partition->whole), context, matrix));
    TRY_PETSC(MatShellSetManageScalingShifts(*matrix));
    return DRAPE_OK;
}

Status shell_matrix(Level *level, Mat *matrix)
{
    TRY(create_matrix(level->stencil->subdomain, level->stencil->subdomain, &level->product, matrix));
    TRY_PETSC(MatShellSetOperation(*matrix, MATOP_MULT, (void (*)(void))on_multiply));
    TRY_PETSC(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
    return DRAPE_OK;
}

Status shell_prolongation(Level *level, Mat *matrix)
{
    TRY(create_matrix(level->transfer.fine, level->transfer.coarse, &level->transfer, matrix));
    TRY_PETSC(MatShellSetOperation(*matrix, MATOP_MULT, (void (*)(void))on_prolong));
    TRY_PETSC(MatShellSetOperation(*matrix, MATOP_MULT_ADD, (void (*)(void))on_prolong_add));
    TRY_PETSC(MatShellSetOperation(*matrix, MATOP_MULT_TRANSPOSE, (void (*)(void))on_restrict));
    return DRAPE_OK;
}

static Status set_preconditioner(PC preconditioner, const char *name, void *context,
                                 PetscErrorCode (*apply)(PC, Vec, Vec))
{
    TRY_PETSC(PCSetType(preconditioner, PCSHELL));
    TRY_PETSC(PCShellSetName(preconditioner, name));
    TRY_PETSC(PCShellSetContext(preconditioner, context));
    TRY_PETSC(PCShellSetApply(preconditioner, apply));
    return DRAPE_OK;
}

Status shell_smoother(Level *level, PC preconditioner)
{
    return set_preconditioner(preconditioner, "FSAI", &level->smoother, on_smooth);
}

Status shell_direct(Direct *direct, PC preconditioner)
{
    return set_preconditioner(preconditioner, "Cholesky", direct, on_solve_directly);
}

static Status multiply_by_operation(const void *context, const double *in, double *out)
{
    const Operation *operation = context;
    return operation->multiply(operation->context, in, out);
}

static Status precondition_by_operation(const void *context, const double *in, double *out)
{
    const Operation *operation = context;
    return operation->precondition(operation->context, in, out);
}

static PetscErrorCode on_operation(Mat matrix, Vec in, Vec out)
{
    return run_matrix(multiply_by_operation, matrix, in, out);
}

static PetscErrorCode on_operation_inverse(PC preconditioner, Vec in, Vec out)
{
    return run_preconditioner(precondition_by_operation, preconditioner, in, out);
}

Status shell_operation(const Subdomain *subdomain, Operation *operation, Mat *matrix, PC preconditioner)
{
    TRY(create_matrix(subdomain, subdomain, operation, matrix));
    TRY_PETSC(MatShellSetOperation(*matrix, MATOP_MULT, (void (*)(void))on_operation));
    return set_preconditioner(preconditioner, "inner solver", operation, on_operation_inverse);
}
