/* Random vectors whose covariance is the normal matrix of the points: A' W^(1/2) z, with a random sign z for
 * each point. A solve turns one into a sample of the errors, or a probe of a trace. The signs are keyed by
 * the points' rows, so the ranks do not change them. Not collective. */
#pragma once

#include "normal/block/sum_design.h"
#include "normal/term/cell_basis.h"

enum { MOST_RANDOM_RHS = 64 }; /* one hash has a sign for each */

typedef struct RandomRhs {
    CellBasis basis;
    const SumDesign *sum; /* unless NULL, `sums` has the columns of its local vector instead */
    uint64_t seed;
    Matrix sums; /* a column for each place of the ghosted box, then for each group; a row for each vector */
    int64_t groups;
    Matrix signs;
    Matrix cell_sums;
} RandomRhs;

Status random_rhs_create(RandomRhs *random, const Subdomain *subdomain, const SumDesign *sum, int64_t groups,
                         int64_t vectors, uint64_t seed);

/* The `visit` of a CellVisitor whose context is a RandomRhs. */
void random_rhs_add_cell(void *random, const int64_t cell[MAX_AXES], const CellPoints *points);

void random_rhs_free(RandomRhs *random);
