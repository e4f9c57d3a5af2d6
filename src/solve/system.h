/* Solves for all the unknowns, whatever the equations hold beside their stencil. Collective.
 *
 * Biases are eliminated: conjugate gradients run on A - B D^-1 B', and the stencil's solver preconditions
 * them. Correlated observations make the matrix dense, and it is simply inverted. */
#pragma once

#include "normal/equations.h"
#include "solve/shell.h"
#include "solve/solver.h"

typedef struct System {
    const Equations *equations; /* with the penalty in its stencil */
    double bias_weight;         /* 1 / S^2 */
    bool datum_is_free;         /* only that prior keeps a constant from moving between spline and biases */
    Solver solver;
    Operation reduced;
    Mat reduced_matrix;
    Krylov krylov;
    double *scratch;
    Matrix inverse;
} System;

/* For a system that has only its first three fields. */
Status system_create(System *system, const Penalty *penalty, const SolverPlan *plan);

Status system_multiply(const System *system, const double *x, double *y);

/* The caller must look at convergence->reached. */
Status system_solve(System *system, const double *b, double *x, double tolerance, Convergence *convergence);

/* For a solve that serves the statistics. */
Status require_convergence(const Convergence *convergence);

void system_free(System *system);
