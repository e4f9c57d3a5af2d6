/* Between folded planes and the pairs of coefficients that they stand for. Not collective.
 *
 * The anchor of a pair is its smaller index on each axis, and one folded entry stands for all the pairs with
 * its anchor and distances. Of a normal matrix it holds their common value; of an inverse, their sum. The
 * trace of a product of the two is then the sum of the products of their entries.
 *
 * The covariance of the derivatives by x and y also needs the twisted fold of the inverse. There a pair
 * counts as it is if its two ends lie along a rising diagonal of those axes, negated along a falling one, and
 * else not at all. */
#pragma once

#include "base/math/dense.h"
#include "normal/term/stencil.h"
#include "spline/tiling.h"

/* A view of planes, such as a stencil's. */
typedef struct Folded {
    Box box;
    Box distances;
    int64_t plane_stride;
    double *planes;
    bool is_twisted;
} Folded;

Folded folded_of(const Stencil *stencil);

/* Coefficients, numbered in array order. Pairs that leave the box are ignored, unless the axis
 * wraps round. */
typedef struct IndexSpace {
    Box box;
    bool wraps[MAX_AXES];
    int stencil_width[MAX_AXES];
} IndexSpace;

IndexSpace index_space_of(const Subdomain *subdomain);

/* An index past the box wraps round. */
int64_t index_space_number(const IndexSpace *indices, const int64_t index[MAX_AXES]);

/* The pairs of a box of anchors, with the row in some dense array of each coefficient that they touch. */
typedef struct Pairs {
    Box anchors;
    Box touched;
    int64_t limit[MAX_AXES]; /* pairs that end here or beyond are left out */
    int64_t *rows;
} Pairs;

/* The rows start as the numbers of the coefficients in the domain. */
Status pairs_create(Pairs *pairs, const IndexSpace *indices, const Box *anchors);

void pairs_free(Pairs *pairs);

/* Adds a normal matrix to a lower triangle, whose entry (i, j) is columns[j][i]. */
Status folded_add_to_dense(const Folded *folded, const Pairs *pairs, double *const *columns);

/* Adds an inverse from such a triangle. */
Status folded_add_dense(const Folded *folded, const Pairs *pairs, double *const *columns);

/* Adds the inverse whose entry (i, j) is `scale` times the product of two columns. */
Status folded_add_products(const Folded *folded, const Pairs *pairs, Matrix columns, double scale);

/* The same for U' V + V' U, where `columns` holds U above V. */
Status folded_add_crossed(const Folded *folded, const Pairs *pairs, Matrix columns, double scale);

/* For a normal matrix, and the coefficients that have a place `inside`, where the others have -1: takes what
 * the others' columns of `from` put into their equations off those columns of `to`. */
Status folded_subtract_coupling(const Folded *folded, const Pairs *pairs, const int64_t *inside, Matrix from,
                                Matrix to);

/* The share of some cells in the trace of a covariance times a normal matrix, which must cover their
 * B-splines. */
double folded_trace(const Folded *normal, const Space *space, const Box *cells, const Covariance *covariance);

/* Adds an inverse to the entries of some cells of one tile. Anchors past the box wrap round. Unless
 * `keep` is NULL, it is laid out like the planes, and first multiplies those entries. */
void folded_add_to_covariance(const Folded *folded, const double *keep, const Space *space, const Box *cells,
                              const Covariance *covariance);
