/* Solves for all the unknowns, whatever the equations hold beside their stencil. Collective.
 *
 * One spline alone goes to its own solver. Otherwise the unknowns of any groups are eliminated, and conjugate
 * gradients run on the Schur complement A - B D^-1 B' of all splines, preconditioned by schwarz.h. Correlated
 * observations make the matrix dense, and it is simply inverted. */
#pragma once

#include "normal/block/equations.h"
#include "solve/block/schwarz.h"
#include "solve/term/solver.h"

typedef struct BlockSettings {
    Penalty penalty; /* that the stencil of the first spline holds */
    Prior prior;
    double weight_sum;  /* of the points */
    bool datum_is_free; /* only the prior of the biases keeps a constant from moving between them and the
                           spline */
} BlockSettings;

/* It must not be moved once it is prepared. */
typedef struct BlockSystem {
    Equations *equations;
    const Stencil *matrix; /* A: the stencil of the equations with the penalty */
    BlockSettings settings;
    Solver solver; /* of the first spline */
    Schwarz schwarz;
    Krylov schur;
    double *group_inverses; /* of the owned blocks of D, with their prior */
    double *group_sums;     /* two blocks of owned arrays */
    Matrix inverse;         /* of a dense system */
} BlockSystem;

/* Borrows the equations and the matrix. The system multiplies and solves once it is prepared; that of one
 * spline multiplies at once. */
BlockSystem block_system_of(Equations *equations, const Stencil *matrix, const BlockSettings *settings);

/* Sets the solvers up for the present entries, and keeps what is still good of an earlier set-up. */
Status block_system_prepare(BlockSystem *system, const SolverPlan *plan);

/* Whether its whole inverse is at hand. Not collective. */
static inline bool block_system_is_dense(const BlockSystem *system)
{
    return system->inverse.data != NULL;
}

Status block_system_multiply(BlockSystem *system, const double *x, double *y);

/* residual = b - (the matrix) x, for a solution x that the system gave. */
Status block_system_residual(BlockSystem *system, const double *b, const double *x, double *residual);

Status block_system_solve(BlockSystem *system, Solve *solve);

/* For a solve that serves the statistics. */
Status require_convergence(const Convergence *convergence);

/* Gives back the memory of the solvers. The system can be prepared again. */
void block_system_free(BlockSystem *system);
