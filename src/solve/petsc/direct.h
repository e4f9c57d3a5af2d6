/* Sparse Cholesky factorisation through PETSc, by CHOLMOD on one rank and MUMPS on several. Collective.
 *
 * The factorised matrix is A + S, where the diagonal shift S is of the size of the rounding errors in A.
 * It is positive definite even if A is singular. The shift also reveals the null space of A: multiplying
 * by (A + S)^-1 S keeps a null vector, and all but removes any other eigenvector. */
#pragma once

#include "normal/term/stencil.h"

#include <petscksp.h>

/* The rounding error that an equation may have, relative to its diagonal entry. */
static const double RELATIVE_ROUNDING = 2e-14;

typedef struct Direct {
    const Subdomain *subdomain;
    MPI_Comm mpi; /* the ranks that own coefficients; the others have no PETSc objects */
    bool owns_coefficients;
    double *shift; /* S */
    Mat matrix;
    KSP solver;
    Vec right_side;
    Vec solution;
} Direct;

/* Whether this PETSc can factorise on so many ranks. */
bool direct_is_available(int ranks);

/* `diagonal_scale` gives the size of each owned equation, to which S is proportional. If it is NULL, the
 * diagonal of A is used. */
Status direct_create(Direct *direct, const Stencil *stencil, const double *diagonal_scale);

/* x = (A + S)^-1 b, for owned arrays. */
Status direct_apply(const Direct *direct, const double *b, double *x);

/* The same for columns that lie `stride` apart. */
Status direct_apply_columns(const Direct *direct, int64_t columns, int64_t stride, const double *b,
                            double *x);

/* The same for `width` interleaved columns. */
Status direct_apply_block(const Direct *direct, int width, const double *b, double *x);

/* Reduces the owned array `x` to its component in the null space of A, by inverse iteration. */
Status direct_keep_free_part(const Direct *direct, double *x);

void direct_free(Direct *direct);
