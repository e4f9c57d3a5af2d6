/* One cycle of geometric multigrid, as a symmetric preconditioner for one vector or a block of them.
 * Collective.
 *
 * On each level it smooths, corrects by the next coarser level, and smooths again. The smoother is a
 * Chebyshev iteration with FSAI, as a rule of one step, and the coarsest level is factorised. PETSc's PCMG is
 * not used, because it cycles through the columns of a block one by one. */
#pragma once

#include "solve/multigrid/fsai_smoother.h"
#include "solve/multigrid/hierarchy.h"
#include "solve/petsc/direct.h"

/* What the cycle keeps on one level. */
typedef struct CycleLevel {
    const Stencil *stencil;
    int64_t size; /* the owned coefficients */
    Workspace workspace;
    FsaiSmoother smoother;
    double largest_eigenvalue; /* of the matrix times its FSAI inverse */
    double *vectors;
} CycleLevel;

typedef struct Multigrid {
    Hierarchy hierarchy;
    CycleLevel *levels;
    Direct coarsest;
    int width; /* the columns that the levels' vectors have room for */
} Multigrid;

/* Borrows the stencil. */
Status multigrid_create(Multigrid *multigrid, const Stencil *stencil, const Penalty *penalty);

/* After the stencil's entries have changed, sets everything up again in the same storage. */
Status multigrid_update(Multigrid *multigrid);

/* After they have changed a little, keeps the levels and only makes the finest smoother stable again. */
Status multigrid_restabilise(Multigrid *multigrid);

/* Gives the finest level a stronger and dearer smoother, until the next update: FSAI on a ball, with several
 * steps. fsai_pattern.h says where that helps. */
Status multigrid_strengthen(Multigrid *multigrid);

static inline bool multigrid_is_strengthened(const Multigrid *multigrid)
{
    return multigrid->levels[0].smoother.shape == FSAI_BALL;
}

/* x = one cycle applied to b, for owned arrays of `width` interleaved columns. */
Status multigrid_apply(Multigrid *multigrid, int width, const double *b, double *x);

void multigrid_free(Multigrid *multigrid);
