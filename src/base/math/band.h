/* Symmetric matrices with a narrow band, for the small problems along one axis. Not collective. */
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

/* All zero. */
Status band_create(Band *band, int64_t size, int bandwidth);
void band_free(Band *band);

static inline double *band_entry(const Band *band, int64_t row, int64_t column)
{
    return band->entries + (row + 1) * band->bandwidth + column;
}

/* For a sum over all pairs, in both orders: the one above the diagonal is left out. */
static inline void band_add(const Band *band, int64_t row, int64_t column, double value)
{
    if (column <= row)
        *band_entry(band, row, column) += value;
}

/* Numbers a ring alternately from both sides, so that it fits a band of twice its reach. */
static inline int64_t band_ring_place(int64_t index, int64_t size)
{
    index %= size;
    return 2 * index < size ? 2 * index : 2 * (size - index) - 1;
}

/* Replaces the matrix by L, with L L' that matrix. False if the square of a pivot is not above `least`. */
bool band_factor(const Band *band, double least);

/* Multiply x by the inverse of L, and by that of L L'. */
void band_solve_lower(const Band *factor, double *x);
void band_solve(const Band *factor, double *x);
