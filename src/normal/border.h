/* The biases of groups border the normal matrix with sparse columns B and a diagonal D:
 *
 *     [ N   B ]      B[i][g] = the sum of w b_i over the points of group g,
 *     [ B'  D ]      D[g][g] = the sum of their w.
 *
 * Each rank keeps the part of B that its own points make, over its window. Not collective. */
#pragma once

#include "base/key_table.h"
#include "normal/cell_basis.h"

typedef struct BorderEntry {
    int32_t place; /* in the window */
    int32_t group;
    double value;
} BorderEntry;

typedef struct Border {
    CellBasis basis;
    int64_t groups;
    double *weights; /* D, which the caller sums over the ranks */
    KeyTable numbers;
    BorderEntry *entries;
    int64_t capacity;
    double *sums; /* for each group in a cell, at `slots` */
    int64_t sum_capacity;
    int32_t *slots;
    int32_t *present;
    Status status;
} Border;

Status border_create(Border *border, const Patch *patch, int64_t groups);

/* Zeroes the entries, and keeps their places. */
void border_clear(const Border *border);

/* Running out of memory is remembered in `status`. */
void border_add_cell(Border *border, const int64_t cell[MAX_AXES], const CellPoints *points);

Status border_add_entry(Border *border, BorderEntry entry);

/* The number of the entry, or NO_KEY. */
int64_t border_find(const Border *border, int64_t place, int64_t group);

/* Adds B times the biases to an array over the window. */
void border_multiply(const Border *border, const double *biases, double *local);

/* Adds B' times an array over the window to this rank's sums for the groups. */
void border_multiply_transposed(const Border *border, const double *local, double *sums);

void border_free(Border *border);
