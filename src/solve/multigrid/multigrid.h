/* PETSc's conjugate gradients, preconditioned by one cycle of geometric multigrid. Collective. */
#pragma once

#include "solve/multigrid/hierarchy.h"
#include "solve/petsc/krylov.h"

typedef struct Multigrid {
    Hierarchy hierarchy;
    Mat matrices[MAX_LEVELS];
    Mat prolongations[MAX_LEVELS];
    Krylov krylov;
} Multigrid;

Status multigrid_create(Multigrid *multigrid, const Stencil *stencil, const Penalty *penalty,
                        int64_t most_iterations);

void multigrid_free(Multigrid *multigrid);
