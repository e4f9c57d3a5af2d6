/* What the iterative solvers know of a matrix and of the work that they are asked for. */
#pragma once

#include "base/mpi/comm.h"

/* Maps owned arrays of `width` interleaved columns, which is 1 or BLOCK_WIDTH. Collective. */
typedef Status LinearMap(void *context, int width, const double *in, double *out);

/* A symmetric positive definite matrix, with a symmetric approximate inverse. */
typedef struct LinearOperator {
    const Comm *comm;
    int64_t size; /* of this rank's part of a vector */
    LinearMap *multiply;
    LinearMap *precondition;
    void *context;
} LinearOperator;

/* How a residual r is measured, with the preconditioner M. The plain norm of r would be blind to gaps, where
 * the equations are weak. */
typedef enum Norm {
    NORM_OF_ERROR, /* |M r|, which estimates the error of the solution */
    NORM_OF_ENERGY /* sqrt(r' M r), whose square estimates the error of b' x */
} Norm;

typedef struct Convergence {
    bool reached;
    int64_t iterations;
    double residual; /* relative */
} Convergence;

/* Solves of A x = b from zero. The columns of b and x lie `stride` apart. */
typedef struct Solve {
    int64_t columns;
    int64_t stride;
    const double *b;
    double *x;
    double tolerance;
    Norm norm;
    bool is_absolute;        /* the tolerance is not relative to the first residual; only for a whole block */
    bool can_fall_back;      /* the caller would turn to the direct solver */
    bool stops_if_slow;      /* the caller has a stronger preconditioner to try */
    Convergence convergence; /* the result, for the worst column; the caller must look at `reached` */
} Solve;

static inline Solve solve_of_vector(const double *b, double *x, double tolerance)
{
    return (Solve){.columns = 1, .b = b, .x = x, .tolerance = tolerance};
}

/* Some of the columns of a solve. */
static inline Solve solve_part(const Solve *solve, int64_t first, int64_t columns)
{
    Solve part = *solve;
    part.columns = columns;
    part.b += first * solve->stride;
    part.x += first * solve->stride;
    return part;
}
