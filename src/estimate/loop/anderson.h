/* Anderson acceleration of a fixed-point iteration on vectors of unknowns (Anderson, 1965; Walker and Ni,
 * 2011). It moves to the combination of the last few iterates whose corrections, combined alike, are least in
 * the norm of the normal matrix. Collective. */
#pragma once

#include "normal/block/equations.h"

enum { ANDERSON_DEPTH = 3 };

/* The iterates are kept in a ring. */
typedef struct Anderson {
    int64_t count;
    double *results;                                         /* x + f */
    double *corrections;                                     /* f */
    double products[ANDERSON_DEPTH + 1][ANDERSON_DEPTH + 1]; /* f_i' A f_j */
} Anderson;

/* `x` has just been corrected by `correction`, and `image` is the matrix times that. Extrapolates x. */
Status anderson_extrapolate(Anderson *anderson, const Equations *equations, const double *correction,
                            const double *image, double *x);

/* Forgets the iterates, as when the map has changed. Not collective. */
void anderson_restart(Anderson *anderson);

void anderson_free(Anderson *anderson);
