/* The normal equations of all the unknowns, whose vectors have a Layout. Collective. */
#pragma once

#include "domain/workspace.h"
#include "normal/block/group_block.h"
#include "normal/block/layout.h"
#include "normal/block/sum_equations.h"
#include "normal/term/assembly.h"
#include "normal/term/folded.h"

/* It must not be moved. */
typedef struct Equations {
    const Subdomain *subdomain;
    Layout layout;
    Stencil
        matrix; /* N of the first spline; empty before the first assembly, and once it has been moved out */
    SumEquations *sum; /* borrowed; the other terms of a sum, or NULL */
    GroupDomain groups;
    GroupBlock group_block;
    Matrix dense; /* what correlated observations add, whole on every rank; usually empty */
    double *right_side;
    /* Room for products. */
    Workspace workspace;
    double *product;
    double *local_groups;
} Equations;

/* Borrows the subdomain and any `sum`. Without a census there are no groups. */
Status equations_create(Equations *equations, const Subdomain *subdomain, const GroupCensus *census,
                        SumEquations *sum);

/* Whether groups have unknowns, on any rank. Not collective, like the next three. */
static inline bool equations_have_groups(const Equations *equations)
{
    return equations->groups.count > 0;
}

static inline int equations_spline_count(const Equations *equations)
{
    return equations->sum ? equations->sum->design.terms->count : 1;
}

static inline const Subdomain *equations_spline(const Equations *equations, int term)
{
    return term > 0 ? equations->sum->design.splines[term].subdomain : equations->subdomain;
}

/* The length of a local vector of all splines. One spline alone has that of its ghosted box. */
static inline int64_t equations_local_size(const Equations *equations)
{
    return equations->sum ? equations->sum->design.local_size
                          : box_volume(&equations->subdomain->ghosted.box);
}

/* The caller frees them. */
Status equations_new_vectors(const Equations *equations, int64_t count, double **vectors);

double equations_dot(const Equations *equations, const double *x, const double *y);

/* The largest magnitude. */
double equations_largest(const Equations *equations, const double *x);

/* Makes room for N of the first spline, and zeroes it and the block of the groups. */
Status equations_clear(Equations *equations);

/* Adds `step` to the spline, and takes it off the biases. Not collective. */
void equations_move_datum(const Equations *equations, double step, double *x);

/* Sets a vector of unknowns to the sums over the ranks of a local vector, which the local groups follow. */
Status equations_sum_local(Equations *equations, const double *local, double *y);

/* ---- Products ---- */

/* The blocks of the splines on the diagonal: their N, or N with the penalties. */
typedef struct SplineStencils {
    const Stencil *first;
    const Stencil *others; /* by the number of the term, so the first is unused */
} SplineStencils;

/* y = the whole matrix times x. */
Status equations_multiply_with(Equations *equations, SplineStencils stencils, const double *x, double *y);

/* The same with N for every spline, of which `normal` is that of the first. */
Status equations_multiply(Equations *equations, const Stencil *normal, const double *x, double *y);

/* The rest take `width` interleaved columns, and keep the splines and the groups in arrays of their own. */

/* Brings the ghosts of the splines x, for the next two. */
Status equations_load(Equations *equations, int width, const double *x);

/* sums = B' x */
Status equations_sum_loaded(Equations *equations, int width, double *sums);

/* y = A x + B groups, where A is the matrix of all splines. */
Status equations_multiply_loaded(Equations *equations, SplineStencils stencils, int width, const double *x,
                                 const double *groups, double *y);

/* y = B groups */
Status equations_spread_groups(Equations *equations, int width, const double *groups, double *y);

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
