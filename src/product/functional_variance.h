/* The variances of functionals w x u, for one set of spatial weights w and many u along time. Collective.
 *
 * Each takes a solve K x = a. With the residual r, a' x + x' r is wrong only by the square of the error of x,
 * so a few digits of x will do. Where the u outnumber the coefficients that they touch, only a basis of them
 * is solved for. The solves go in blocks. */
#pragma once

#include "product/stored_system.h"

typedef struct FunctionalVariance {
    StoredSystem *stored;
    double tolerance;
    Matrix lines;  /* the u, as columns; borrowed */
    Matrix basis;  /* orthonormal; without columns if each u is solved for */
    int64_t layer; /* the rank's own coefficients at one time */
    double *weights;
    double *vectors; /* a block of right sides a, a residual r, and the solutions */
    int64_t solves;  /* done, and expected */
    double expected_solves;
} FunctionalVariance;

/* `sets` is the number of w that will come. */
Status functional_variance_create(FunctionalVariance *variance, StoredSystem *stored,
                                  const ErrorSettings *settings, Matrix lines, int64_t sets,
                                  bool may_combine);

/* Takes w over a box of one time, as a sum over the ranks. */
Status functional_variance_set_weights(FunctionalVariance *variance, const Box *layer, const double *weights);

/* For the u from `first` on. A spread with a basis gives all at once. */
Status functional_variance_find(FunctionalVariance *variance, int64_t first, int64_t count,
                                double *variances);

void functional_variance_free(FunctionalVariance *variance);
