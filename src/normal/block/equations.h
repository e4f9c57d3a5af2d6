/* The normal equations of all the unknowns. Collective.
 *
 * A vector of unknowns holds the rank's own coefficients, and then the biases of all groups, which every rank
 * has. Without --bias there are no groups here. */
#pragma once

#include "normal/block/group_block.h"
#include "normal/term/assembly.h"
#include "normal/term/folded.h"

typedef struct Equations {
    const Subdomain *subdomain;
    int64_t owned;
    int64_t size; /* of a vector */
    Stencil matrix;
    GroupBlock group_block;
    Matrix dense; /* what correlated observations add to those two, whole on every rank; usually empty */
    double *right_side;
    StencilProduct product;
} Equations;

Status equations_create(Equations *equations, const Subdomain *subdomain, int64_t groups);

/* The caller frees them. */
Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors);

double equations_dot(const Equations *equations, const double *x, const double *y);

/* The largest magnitude. */
double equations_largest(const Equations *equations, const double *x);

/* y = the matrix times x. */
Status equations_multiply(const Equations *equations, const double *x, double *y);

/* Adds `step` to the spline, and takes it off the biases. Not collective. */
void equations_move_datum(const Equations *equations, double step, double *x);

/* owned = B biases */
Status equations_spread_biases(const Equations *equations, const double *biases, double *owned);

/* sums = B' owned */
Status equations_sum_groups(const Equations *equations, const double *owned, double *sums);

/* ---- For small, dense problems, whose unknowns are numbered in array order and then by group ---- */

int64_t equations_dense_size(const Equations *equations);

/* The lower triangle of the whole matrix, on every rank. */
Status equations_unfold(const Equations *equations, Matrix *whole);

/* Adds the coefficients' part of a whole inverse to the owned entries of a folded one. */
Status equations_fold(const Equations *equations, Matrix whole, const Stencil *inverse);

/* y = a whole symmetric matrix times x, plus `keep` times y. */
Status equations_multiply_dense(const Equations *equations, Matrix whole, const double *x, double keep,
                                double *y);

void equations_gather(const Equations *equations, const double *vector, double *whole);
void equations_scatter(const Equations *equations, const double *whole, double keep, double *vector);

void equations_free(Equations *equations);
