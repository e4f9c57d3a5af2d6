/* The levels of multigrid: nested spaces, down to one small enough to factorise, with the Galerkin products
 * of a matrix on them. Collective. */
#pragma once

#include "normal/term/penalty.h"
#include "solve/multigrid/transfer.h"

enum { MAX_LEVELS = 64 };

typedef struct Level {
    const Stencil *stencil; /* the caller's on the finest level; else `own_stencil`, on the parts before it */
    Space space;
    Partition partition;
    Subdomain subdomain;
    Stencil own_stencil;
    Transfer transfer; /* to the next coarser level */
} Level;

typedef struct Hierarchy {
    Level *levels; /* finest first */
    int count;
} Hierarchy;

/* Borrows the stencil. There are fewer than `least_levels` only if no cells can be merged. */
Status hierarchy_create(Hierarchy *hierarchy, const Stencil *stencil, const Penalty *penalty,
                        int least_levels);

/* Forms the coarse matrices anew, after the entries of the finest have changed. */
Status hierarchy_update(const Hierarchy *hierarchy);

void hierarchy_free(Hierarchy *hierarchy);
