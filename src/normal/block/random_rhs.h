/* Random vectors whose covariance is the normal matrix of the points: A' W^(1/2) z, with a random sign z for
 * each point. A solve turns one into a sample of the errors, or a probe of a trace. The signs are keyed by
 * the points' rows, so the ranks do not change them. Not collective. */
#pragma once

#include "normal/block/equations.h"
#include "normal/term/cell_basis.h"

enum { MOST_RANDOM_RHS = 64 }; /* one hash has a sign for each */

typedef struct RandomRhs {
    CellBasis basis;
    const Equations *equations;
    uint64_t seed;
    Matrix sums; /* a column for each place of a local vector and then of the local groups; a row for each
                    vector */
    Matrix signs;
    Matrix cell_sums;
} RandomRhs;

Status random_rhs_create(RandomRhs *random, const Equations *equations, int64_t vectors, uint64_t seed);

/* The `visit` of a CellVisitor whose context is a RandomRhs. */
void random_rhs_add_cell(void *random, const int64_t cell[MAX_AXES], const CellPoints *points);

void random_rhs_free(RandomRhs *random);
