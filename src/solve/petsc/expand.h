/* The folded stencil as a sparse PETSc matrix, which only a factorisation needs. */
#pragma once

#include "normal/term/stencil.h"

#include <petscmat.h>

/* The upper triangle, with every diagonal entry present. `numbers` holds the global number of each
 * coefficient of the window. Collective over `mpi`, the ranks that own coefficients. */
Status stencil_expand(const Stencil *stencil, const double *numbers, MPI_Comm mpi, Mat *matrix);
