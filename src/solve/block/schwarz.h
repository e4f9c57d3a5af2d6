/* The preconditioner of the splines, once the groups are eliminated: additive Schwarz. Collective.
 *
 * Each spline is a block, solved by one cycle of its own multigrid. Whatever can stand in for something else
 * must share a block with it, so there are up to three more parts:
 *
 *   - the block of the change takes in the coarse part of the surface (epoch_constraint.h);
 *   - the season is paired with the change that cancels it (season_subspace.h);
 *   - what the groups can take over is corrected exactly (coarse_space.h). */
#pragma once

#include "solve/block/coarse_space.h"
#include "solve/block/epoch_constraint.h"
#include "solve/block/season_subspace.h"

typedef struct SchwarzSettings {
    Prior prior;
    double weight_sum; /* of the points */
    LinearMap *schur;  /* the product with the Schur complement */
    void *context;
} SchwarzSettings;

/* It must not be moved once it is prepared. */
typedef struct Schwarz {
    Equations *equations;
    SchwarzSettings settings;
    Solver *solvers[MAX_TERMS]; /* the first is borrowed */
    Solver own_solvers[MAX_TERMS];
    Stencil matrices[MAX_TERMS]; /* N plus the penalty, from the second spline on */
    EpochConstraint epoch;
    SeasonSubspace season;
    CoarseSpace coarse;
    SchwarzSettings factored; /* what the coarse space was last factorised for */
    double *scratch;          /* a block of vectors */
} Schwarz;

/* For one that is all zero, or was prepared for earlier entries. `first` is the prepared solver of the first
 * spline, whose matrix has any surface's penalty at the epoch too. */
Status schwarz_prepare(Schwarz *schwarz, Equations *equations, Solver *first,
                       const SchwarzSettings *settings);

/* A LinearMap on the splines. */
Status schwarz_apply(void *schwarz, int width, const double *r, double *z);

void schwarz_free(Schwarz *schwarz);
