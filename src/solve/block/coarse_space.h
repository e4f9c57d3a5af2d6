/* A coarse correction Z (Z' S Z)^-1 Z' for the Schur complement S of the groups (Nicolaides, 1987).
 * Collective.
 *
 * The solvers of the splines do not know that biases can take over whatever is constant along each track.
 * Where tracks cross, such a function is smooth in space, but may vary from one pass to the next. The columns
 * of Z are therefore the Legendre polynomials of low degree in space, for each B-spline of time and for each
 * term. The small matrix Z' S Z comes from products with S, and every rank factorises it. */
#pragma once

#include "base/math/dense.h"
#include "normal/block/equations.h"
#include "solve/petsc/linear_operator.h"

/* The polynomials of one spline. */
typedef struct CoarseBasis {
    int64_t start;  /* of the spline, in a vector */
    int64_t layers; /* that each have the polynomials once */
    Matrix values;  /* a column for each polynomial, over the owned coefficients of a layer */
} CoarseBasis;

typedef struct CoarseSpace {
    const Equations *equations;
    CoarseBasis bases[MAX_TERMS];
    int basis_count;
    Matrix factor;  /* of Z' S Z; empty if that has failed */
    Matrix weights; /* of the columns of Z, for a block of vectors */
} CoarseSpace;

/* Leaves out a fine surface, whose polynomials the first spline stands for. */
Status coarse_space_create(CoarseSpace *coarse, const Equations *equations);

/* For the product with S of blocks of splines. */
Status coarse_space_factor(CoarseSpace *coarse, LinearMap *multiply, void *context);

/* Adds the correction of r to z, for `width` interleaved columns. */
void coarse_space_add(CoarseSpace *coarse, int width, double *r, double *z);

void coarse_space_free(CoarseSpace *coarse);
