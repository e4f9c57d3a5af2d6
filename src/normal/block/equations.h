/* The normal equations of all the unknowns, whose vectors have a Layout. Collective. */
#pragma once

#include "domain/workspace.h"
#include "normal/block/group_block.h"
#include "normal/block/layout.h"
#include "normal/block/sum_equations.h"
#include "normal/term/assembly.h"
#include "normal/term/folded.h"

typedef struct Equations {
    const Subdomain *subdomain;
    Layout layout;
    Stencil matrix; /* N; empty before the first assembly, and once it has been moved out */
    GroupBlock group_block;
    SumEquations
        *sum;     /* borrowed; the other terms and the groups of a sum, in place of that block, or NULL */
    Matrix dense; /* what correlated observations add to those two, whole on every rank; usually empty */
    double *right_side;
    Workspace workspace;
} Equations;

/* Either there are so many `groups` with a bias, or the `sum` says what there is. */
Status equations_create(Equations *equations, const Subdomain *subdomain, int64_t groups, SumEquations *sum);

/* The caller frees them. */
Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors);

double equations_dot(const Equations *equations, const double *x, const double *y);

/* The largest magnitude. */
double equations_largest(const Equations *equations, const double *x);

/* Makes room for N, all zero. */
Status equations_clear(Equations *equations);

/* y = the matrix times x, where `stencil` is the block of the coefficients: N, or N with the penalty. */
Status equations_multiply(Equations *equations, const Stencil *stencil, const double *x, double *y);

/* Adds `step` to the spline, and takes it off the biases. Not collective. */
void equations_move_datum(const Equations *equations, double step, double *x);

/* owned = B biases, for `width` interleaved columns. */
Status equations_spread_biases(Equations *equations, int width, const double *biases, double *owned);

/* sums = B' owned, likewise. */
Status equations_sum_groups(Equations *equations, int width, const double *owned, double *sums);

/* ---- For small, dense problems, whose unknowns are numbered in array order and then by group ---- */

int64_t equations_dense_size(const Equations *equations);

/* The lower triangle of the whole matrix with this stencil, on every rank. */
Status equations_unfold(const Equations *equations, const Stencil *stencil, Matrix *whole);

/* Adds the coefficients' part of a whole inverse to the owned entries of a folded one. */
Status equations_fold(const Equations *equations, Matrix whole, const Stencil *inverse);

/* y = a whole symmetric matrix times x, plus `keep` times y. */
Status equations_multiply_dense(const Equations *equations, Matrix whole, const double *x, double keep,
                                double *y);

void equations_gather(const Equations *equations, const double *vector, double *whole);
void equations_scatter(const Equations *equations, const double *whole, double keep, double *vector);

void equations_free(Equations *equations);
