/* Chooses between sparse Cholesky and multigrid, by their expected time and memory. Fits and products decide
 * alike. Not collective. */
#pragma once

#include "solve/term/solver.h"

/* The part of a rank's memory that is planned with, unless the user names a limit. */
static const double USABLE_MEMORY_SHARE = 0.8;

/* What is to be solved, and with what means. */
typedef struct SolverTask {
    const Space *space;
    const Penalty *penalty;
    const int *stencil_width;
    Method method; /* that the user asks for */
    double solves;
    double iterations; /* of multigrid, for each solve */
    int ranks;
    double share; /* the largest part of the coefficients that a rank holds */
    double room;  /* bytes on each rank */
} SolverTask;

typedef struct SolverChoice {
    SolverPlan plan;     /* but for its tolerance */
    double bytes;        /* on the largest rank, which may exceed the room */
    double seconds;      /* on one core */
    double direct_bytes; /* on the largest rank, should it come to a factorisation */
} SolverChoice;

/* Refuses only a factorisation that this PETSc cannot make. */
Status solver_choose(const SolverTask *task, SolverChoice *choice);
