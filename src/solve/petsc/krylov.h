/* Preconditioned conjugate gradients: PETSc's for single right sides, and batched_cg.h for blocks of them.
 * Collective. */
#pragma once

#include "solve/petsc/linear_operator.h"

#include <petscksp.h>

typedef struct KrylovSettings {
    const char *name;   /* in the log */
    const char *prefix; /* of its PETSc options, or NULL */
    int64_t most_iterations;
} KrylovSettings;

/* PETSc keeps its address, so it must not be moved. */
typedef struct Krylov {
    KrylovSettings settings;
    LinearOperator matrix;
    Mat shell;
    KSP solver;
    Vec right_side;
    Vec solution;
    double *blocks;     /* made on first use */
    double tolerance;   /* of the solve under way */
    bool stops_if_slow; /* likewise */
    double first_norm;
    Status status; /* a stop ends the iteration, and leaves what it has reached */
} Krylov;

Status krylov_create(Krylov *krylov, const LinearOperator *matrix, const KrylovSettings *settings);
Status krylov_solve(Krylov *krylov, Solve *solve);

/* Estimates the largest eigenvalue of the preconditioned matrix from below, by a few Lanczos steps. `start`
 * should be random. */
Status krylov_largest_eigenvalue(const LinearOperator *matrix, int steps, const double *start,
                                 double *eigenvalue);

Status krylov_limit_iterations(Krylov *krylov, int64_t most_iterations);

void krylov_free(Krylov *krylov);
