/* PETSc's conjugate gradients, preconditioned by one cycle of geometric multigrid. Collective. */
#pragma once

#include "solve/hierarchy.h"

typedef struct Convergence {
    bool reached;
    int64_t iterations;
    double residual; /* relative */
} Convergence;

typedef struct Multigrid {
    Hierarchy hierarchy;
    Mat matrices[MAX_LEVELS];
    Mat prolongations[MAX_LEVELS];
    KSP solver;
    Vec right_side;
    Vec solution;
    double tolerance; /* of the solve under way */
    double first_norm;
} Multigrid;

Status multigrid_create(Multigrid *multigrid, const Stencil *stencil, const Penalty *penalty,
                        int64_t most_iterations);

/* Solves A x = b from zero, for owned arrays. The residual is measured after the preconditioner, which makes
 * it an estimate of the error in x: the plain residual is blind to gaps, where the equations are weak. */
Status multigrid_solve(Multigrid *multigrid, const double *b, double *x, double tolerance,
                       Convergence *convergence);

void multigrid_free(Multigrid *multigrid);
