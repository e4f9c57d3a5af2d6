/* Random vectors whose covariance is the normal matrix of the points: A' W^(1/2) z, with a random sign z for
 * each point. A solve turns one into a sample of the errors, or a probe of a trace. The signs are keyed by
 * the points' rows, so the ranks do not change them. Not collective. */
#pragma once

#include "normal/cell_basis.h"

enum { MOST_NOISE_VECTORS = 64 }; /* one hash has a sign for each */

typedef struct Noise {
    CellBasis basis;
    uint64_t seed;
    Matrix sums; /* a column for each place of the window, then for each group; a row for each vector */
    int64_t groups;
    Matrix signs;
    Matrix cell_sums;
} Noise;

Status noise_create(Noise *noise, const Patch *patch, int64_t groups, int64_t vectors, uint64_t seed);

/* The `visit` of a CellVisitor whose context is a Noise. */
void noise_add_cell(void *noise, const int64_t cell[MAX_AXES], const CellPoints *points);

void noise_free(Noise *noise);
