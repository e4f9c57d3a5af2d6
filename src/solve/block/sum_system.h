/* Solves the equations of a sum of terms. Collective.
 *
 * The unknowns of the groups are eliminated, and conjugate gradients run on the Schur complement over all
 * splines. The preconditioner is additive Schwarz with a block for each spline, solved by one cycle of its
 * own multigrid. The block of the change takes in the coarse part of the surface, which can stand in for it
 * (epoch_constraint.h). */
#pragma once

#include "normal/block/sum_equations.h"
#include "solve/block/epoch_constraint.h"
#include "solve/term/solver.h"

/* The regularisation of every block. */
typedef struct SumPrior {
    Penalty penalties[MAX_TERMS];
    double group_weights[MAX_GROUP_UNKNOWNS];
} SumPrior;

/* It must not be moved once it is prepared. */
typedef struct SumSystem {
    SumEquations *equations;
    SumPrior prior;
    Solver *solvers[MAX_TERMS]; /* the first is borrowed */
    Solver own_solvers[MAX_TERMS];
    Stencil matrices[MAX_TERMS]; /* N plus the penalty, from the second spline on */
    double *group_inverses;      /* of the blocks D with their prior */
    EpochConstraint epoch;
    Krylov krylov;
    double *scratch; /* a block of vectors */
} SumSystem;

/* For a system that is all zero, or was prepared for earlier entries. `first` is the prepared solver of the
 * first spline, whose matrix has the surface's penalty at the epoch too. */
Status sum_system_prepare(SumSystem *system, SumEquations *equations, Solver *first, const SumPrior *prior);

Status sum_system_multiply(SumSystem *system, const double *x, double *y);
Status sum_system_solve(SumSystem *system, Solve *solve);
void sum_system_free(SumSystem *system);
