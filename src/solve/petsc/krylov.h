/* PETSc's conjugate gradients, on arrays of owned coefficients. Collective. */
#pragma once

#include "base/mpi/comm.h"

#include <petscksp.h>

typedef struct Convergence {
    bool reached;
    int64_t iterations;
    double residual; /* relative */
} Convergence;

typedef struct Krylov {
    const char *name; /* in the log */
    KSP solver;
    Vec right_side;
    Vec solution;
    double tolerance; /* of the solve under way */
    double first_norm;
    Status status; /* a stop ends the iteration, and leaves what it has reached */
} Krylov;

/* The caller then fills in the preconditioner, and sets the solver up. */
Status krylov_create(Krylov *krylov, const Comm *comm, const char *name, int64_t most_iterations,
                     PC *preconditioner);
Status krylov_set_up(Krylov *krylov, Mat matrix);

/* Solves A x = b from zero. The residual is measured after the preconditioner, which makes it an estimate of
 * the error in x: the plain residual is blind to gaps, where the equations are weak. */
Status krylov_solve(Krylov *krylov, const double *b, double *x, double tolerance, Convergence *convergence);

Status krylov_precondition(const Krylov *krylov, const double *b, double *x);

void krylov_free(Krylov *krylov);
