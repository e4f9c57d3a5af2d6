/* Preconditioned conjugate gradients for a block of right sides. Each column has its own recurrence, and all
 * share every product, halo exchange and global sum. PETSc solves such columns one by one. Collective. */
#pragma once

#include "solve/petsc/linear_operator.h"

enum { BATCHED_CG_VECTORS = 4 };

/* For at most BLOCK_WIDTH columns. `work` has room for BATCHED_CG_VECTORS blocks. */
Status batched_cg_solve(const LinearOperator *matrix, int64_t most_iterations, double *work, Solve *solve);
