/* Our operators, which work on arrays of owned coefficients, dressed as PETSc's matrices and
 * preconditioners. */
#pragma once

#include "solve/multigrid/hierarchy.h"

typedef Status Operator(const void *context, const double *in, double *out);

/* A symmetric matrix with an approximate inverse. */
typedef struct Operation {
    Operator *multiply;
    Operator *precondition;
    const void *context;
} Operation;

/* The operation must outlive both. */
Status shell_operation(const Subdomain *subdomain, Operation *operation, Mat *matrix, PC preconditioner);

/* The matrix of a level. */
Status shell_matrix(Level *level, Mat *matrix);

/* The prolongation to a level from the next coarser one; its transpose restricts. */
Status shell_prolongation(Level *level, Mat *matrix);

Status shell_smoother(Level *level, PC preconditioner);
Status shell_direct(Direct *direct, PC preconditioner);
