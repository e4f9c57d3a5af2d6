/* Conversions between the planes of a folded stencil and the pairs of coefficients that they stand for.
 * Not collective.
 *
 * The anchor of a pair is its smaller index on each axis. One folded entry stands for all the pairs with
 * the same anchor and distances. For a normal matrix it holds their common value, and for an inverse their
 * sum. The trace of the product of the two matrices is then the dot product of their folded entries.
 *
 * The covariance between the derivatives by x and y also needs the twisted fold of the inverse, which is a
 * signed sum. A pair has the sign +1 if x and y both rise from one end to the other, and -1 if one rises
 * while the other falls. It is left out if its ends have the same x or the same y. */
#pragma once

#include "base/math/dense.h"
#include "normal/term/stencil.h"
#include "spline/tiling.h"

/* A view of folded planes over a box, such as those of a stencil. It does not own them. */
typedef struct Folded {
    Box box;
    Box distances;
    int64_t plane_stride;
    double *planes;
    bool is_twisted;
} Folded;

Folded folded_of(const Stencil *stencil);

/* A box of coefficients, numbered in array order. Pairs that leave the box are ignored, unless the axis
 * wraps round. */
typedef struct IndexSpace {
    Box box;
    bool wraps[MAX_AXES];
    int stencil_width[MAX_AXES];
} IndexSpace;

IndexSpace index_space_of(const Subdomain *subdomain);

/* The number of a coefficient. An index past the high end of the box wraps round. */
int64_t index_space_number(const IndexSpace *indices, const int64_t index[MAX_AXES]);

/* All the pairs whose anchors lie in a box. */
typedef struct Pairs {
    Box anchors;
    Box touched;             /* the coefficients at their ends */
    int64_t limit[MAX_AXES]; /* pairs that end here or beyond are left out */
    int64_t *rows;           /* for each touched coefficient, its row or column in a dense matrix */
} Pairs;

/* The rows start as the numbers in the index space, and the caller may renumber them. */
Status pairs_create(Pairs *pairs, const IndexSpace *indices, const Box *anchors);

void pairs_free(Pairs *pairs);

/* Unfolds a normal matrix, and adds it to the lower triangle whose entry (i, j) is columns[j][i]. */
Status folded_add_to_dense(const Folded *folded, const Pairs *pairs, double *const *columns);

/* Folds an inverse from such a triangle, and adds it to the planes. */
Status folded_add_dense(const Folded *folded, const Pairs *pairs, double *const *columns);

/* Folds and adds `scale` U' U, where U is `columns`. */
Status folded_add_products(const Folded *folded, const Pairs *pairs, Matrix columns, double scale);

/* Folds and adds `scale` (U' V + V' U), where `columns` holds U above V. */
Status folded_add_crossed(const Folded *folded, const Pairs *pairs, Matrix columns, double scale);

/* Computes to' -= N_io from', where N_io is the block of a normal matrix that couples the inner
 * coefficients to the outer ones. `from` has a column for every coefficient. inside[j] is the column of
 * `to` for an inner coefficient j, and -1 for an outer one. */
Status folded_subtract_coupling(const Folded *folded, const Pairs *pairs, const int64_t *inside, Matrix from,
                                Matrix to);

/* The contribution of some cells to the trace of a covariance times a normal matrix. The matrix must cover
 * the B-splines of those cells. */
double folded_trace(const Folded *normal, const Space *space, const Box *cells, const Covariance *covariance);

/* Adds a folded inverse to the covariance on some cells of one tile. Anchors past the box wrap round.
 * Unless `keep` is NULL, it is laid out like the planes, and holds factors that first multiply the
 * covariance's entries. */
void folded_add_to_covariance(const Folded *folded, const double *keep, const Space *space, const Box *cells,
                              const Covariance *covariance);
