/* Expands a folded stencil into a symmetric sparse matrix of PETSc (SBAIJ), which only a factorisation
 * needs. */
#pragma once

#include "normal/term/stencil.h"

#include <petscmat.h>

/* Makes the upper triangle, with every diagonal entry present. `numbers` is a local array that holds each
 * coefficient's row in the matrix. Collective over `mpi`, the ranks that own coefficients. */
Status stencil_expand(const Stencil *stencil, const double *numbers, MPI_Comm mpi, Mat *matrix);
