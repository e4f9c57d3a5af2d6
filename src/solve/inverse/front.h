/* One step of a multifrontal factorisation, and of Takahashi's way back to the inverse. Not collective.
 *
 * A front holds what a box of anchors adds to the matrix, once all that lies within its parts is eliminated.
 * Its pivots are the coefficients whose equations are complete here for the first time, and its boundary the
 * others that it touches. With these blocks called p and b,
 *
 *     on the way up      X = A_bp A_pp^-1,   A_bb - X A_pb  goes to the parent;
 *     on the way down    Q_bb comes from the parent,   Q_bp = -Q_bb X,   Q_pp = A_pp^-1 - X' Q_bp. */
#pragma once

#include "base/math/dense.h"
#include "normal/term/folded.h"

typedef struct Front {
    Box anchors;
    struct Front *parts[2]; /* NULL in a leaf */
    int64_t *variables;     /* numbers in the domain: the pivots, then the boundary, each rising */
    int64_t size;
    int64_t pivots;
    Matrix panel;    /* the pivots' columns: of A, then A_pp^-1 above X, then of Q */
    Matrix boundary; /* of A, then of Q */
} Front;

/* Makes a leaf from the matrix, with `shift` times its diagonal added. */
Status front_assemble(Front *front, const IndexSpace *indices, const Folded *matrix, double shift);

/* Makes a front from the boundaries of its parts, and releases those. */
Status front_merge(Front *front, const IndexSpace *indices);

/* False if the pivots are not positive definite. */
bool front_eliminate(const Front *front);

/* Once its boundary holds Q. */
Status front_invert(const Front *front);

/* Gives a part its boundary of Q. */
Status front_hand_down(const Front *front, Front *part);

/* Adds a leaf's Q to a folded inverse. */
Status front_fold(const Front *front, const IndexSpace *indices, const Folded *inverse);

/* The two sweeps of a solve. `vectors` has a column for each variable of the domain. */
Status front_sweep_up(const Front *front, Matrix vectors);
Status front_sweep_down(const Front *front, Matrix vectors);

/* Also frees the parts. */
void front_free(Front *front);
void front_free_parts(Front *front);
