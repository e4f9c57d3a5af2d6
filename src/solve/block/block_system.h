/* Solves for all the unknowns, whatever the equations hold beside their stencil. Collective.
 *
 * Biases are eliminated: conjugate gradients run on A - B D^-1 B', and the stencil's solver preconditions
 * them. Correlated observations make the matrix dense, and it is simply inverted. */
#pragma once

#include "normal/block/equations.h"
#include "solve/multigrid/shell.h"
#include "solve/term/solver.h"

typedef struct BlockSystem {
    const Equations *equations; /* with the penalty in its stencil */
    double bias_weight;         /* 1 / S^2 */
    bool datum_is_free;         /* only that prior keeps a constant from moving between spline and biases */
    Solver solver;
    Operation schur;
    Mat schur_matrix;
    Krylov krylov;
    double *scratch;
    Matrix inverse;
} BlockSystem;

/* For a system that has only its first three fields. */
Status block_system_create(BlockSystem *system, const Penalty *penalty, const SolverPlan *plan);

Status block_system_multiply(const BlockSystem *system, const double *x, double *y);

/* The caller must look at convergence->reached. */
Status block_system_solve(BlockSystem *system, const double *b, double *x, double tolerance,
                          Convergence *convergence);

/* For a solve that serves the statistics. */
Status require_convergence(const Convergence *convergence);

void block_system_free(BlockSystem *system);
