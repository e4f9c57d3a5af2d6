/* The levels of multigrid, each with its matrix and smoother, down to one small enough to factorise.
 * Collective. */
#pragma once

#include "normal/term/penalty.h"
#include "solve/multigrid/fsai_smoother.h"
#include "solve/multigrid/transfer.h"
#include "solve/petsc/direct.h"

enum { MAX_LEVELS = 64 };

typedef struct Level {
    const Stencil *stencil; /* the caller's on the finest level; else `own_stencil`, on the parts before it */
    Space space;
    Partition partition;
    Subdomain subdomain;
    Stencil own_stencil;
    StencilProduct product;
    FsaiSmoother smoother;
    Transfer transfer; /* to the next coarser level */
} Level;

typedef struct Hierarchy {
    Level *levels; /* finest first */
    int count;
    Direct coarsest;
} Hierarchy;

/* Only the stencils of the levels, and the transfers between them. There are fewer than
 * `least_levels` only if no cells can be merged. */
Status hierarchy_coarsen(Hierarchy *hierarchy, const Stencil *stencil, const Penalty *penalty,
                         int least_levels);

Status hierarchy_create(Hierarchy *hierarchy, const Stencil *stencil, const Penalty *penalty);
void hierarchy_free(Hierarchy *hierarchy);
