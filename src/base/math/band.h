/* Symmetric band matrices and their Cholesky factorisation, for the small problems along one axis. Only the
 * lower triangle is stored. Not collective. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef struct Band {
    int64_t size;
    int bandwidth;   /* the diagonals below the main one */
    double *entries; /* row by row, each ending on the diagonal */
} Band;

static inline int64_t band_entries(const Band *band)
{
    return band->size * (band->bandwidth + 1);
}

/* Creates a zero matrix. */
Status band_create(Band *band, int64_t size, int bandwidth);
void band_free(Band *band);

static inline double *band_entry(const Band *band, int64_t row, int64_t column)
{
    return band->entries + (row + 1) * band->bandwidth + column;
}

/* Adds to an entry, unless it lies above the diagonal. A caller can thus add a whole symmetric matrix. */
static inline void band_add(const Band *band, int64_t row, int64_t column, double value)
{
    if (column <= row)
        *band_entry(band, row, column) += value;
}

/* The row of an index on a periodic axis. Indices are taken alternately from both ends, which turns a cyclic
 * band matrix into an ordinary one of twice the bandwidth. */
static inline int64_t band_ring_place(int64_t index, int64_t size)
{
    index %= size;
    return 2 * index < size ? 2 * index : 2 * (size - index) - 1;
}

/* Replaces the matrix by its Cholesky factor L. Returns false if a squared diagonal entry of L is not above
 * `least`. */
bool band_factor(const Band *band, double least);

/* These solve L y = x, and L L' y = x, and replace x by y. */
void band_solve_lower(const Band *factor, double *x);
void band_solve(const Band *factor, double *x);
