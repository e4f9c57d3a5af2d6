/* Nested dissection of a box of anchors into a tree of fronts. Its purpose is what no sparse solver of PETSc
 * offers on many ranks: the inverse on the pattern of the matrix. Not collective. */
#pragma once

#include "solve/inverse/front.h"

typedef struct Dissection {
    IndexSpace indices;
    Folded matrix;
    double shift;             /* added to the diagonal, in parts of itself */
    int64_t forgotten_volume; /* subtrees of no more anchors are dropped, and made again on the way down */
    bool broke_down;          /* some pivots were not positive */
} Dissection;

/* The next shift to try after a breakdown; fails if it would be more than rounding. */
Status dissection_raise_shift(Dissection *dissection);

/* Factorises the equations of the front's anchors, and fills in the rest of the front. */
Status dissection_factor(Dissection *dissection, Front *front);

/* Gives a front two parts that have nothing. */
Status dissection_add_parts(Front *front);

/* Solves in place with a whole tree. `vectors` has a column for each variable of the domain. */
Status dissection_solve(const Front *root, Matrix vectors);

/* Once the front's boundary holds Q. Adds the entries of the `wanted` anchors, and perhaps of others, to
 * `inverse`, and frees the front. */
Status dissection_invert(Dissection *dissection, Front *front, const Box *wanted, const Folded *inverse);
