/* Sparse Cholesky through PETSc. Collective.
 *
 * What is factorised is A + S, where the diagonal S is a few roundings' worth of A. That always succeeds, and
 * it tells a singular A apart: (A + S)^-1 S keeps the directions that A leaves free, and wipes out all
 * others. */
#pragma once

#include "normal/term/stencil.h"

#include <petscksp.h>

/* What rounding may have done to an equation, in parts of its diagonal entry. */
static const double RELATIVE_ROUNDING = 2e-14;

typedef struct Direct {
    const Subdomain *subdomain;
    MPI_Comm mpi; /* the ranks that own coefficients */
    bool owns_coefficients;
    double *shift; /* S */
    Mat matrix;
    KSP solver;
    Vec right_side;
    Vec solution;
} Direct;

/* Whether this PETSc can factorise on so many ranks. */
bool direct_is_available(int ranks);

/* `diagonal_scale` is what counts as the size of each owned equation; NULL for its diagonal entry. */
Status direct_create(Direct *direct, const Stencil *stencil, const double *diagonal_scale);

/* x = (A + S)^-1 b, for owned arrays. */
Status direct_apply(const Direct *direct, const double *b, double *x);

/* Leaves of `x` only what lies in the free directions. */
Status direct_keep_free_part(const Direct *direct, double *x);

void direct_free(Direct *direct);
