/* The biases of groups border the normal matrix with sparse columns B and a diagonal D:
 *
 *     [ N   B ]      B[i][g] = the sum of w b_i over the points of group g,
 *     [ B'  D ]      D[g][g] = the sum of their w.
 *
 * Each rank keeps the part of B that its own points make, over its ghosted box. Not collective. */
#pragma once

#include "base/core/key_table.h"
#include "normal/term/cell_basis.h"

typedef struct GroupBlockEntry {
    int32_t place; /* in the ghosted box */
    int32_t group;
    double value;
} GroupBlockEntry;

typedef struct GroupBlock {
    CellBasis basis;
    int64_t groups;
    double *weights; /* D, which the caller sums over the ranks */
    KeyTable numbers;
    GroupBlockEntry *entries;
    int64_t capacity;
    double *sums; /* for each group in a cell, at `slots` */
    int64_t sum_capacity;
    int32_t *slots;
    int32_t *present;
    Status status;
} GroupBlock;

Status group_block_create(GroupBlock *block, const Subdomain *subdomain, int64_t groups);

/* Zeroes the entries, and keeps their places. */
void group_block_clear(const GroupBlock *block);

/* Running out of memory is remembered in `status`. */
void group_block_add_cell(GroupBlock *block, const int64_t cell[MAX_AXES], const CellPoints *points);

Status group_block_add_entry(GroupBlock *block, GroupBlockEntry entry);

/* The number of the entry, or NO_KEY. */
int64_t group_block_find(const GroupBlock *block, int64_t place, int64_t group);

/* Adds B times the biases to an array over the ghosted box, for `width` interleaved columns. */
void group_block_multiply(const GroupBlock *block, int width, const double *biases, double *local);

/* Adds B' times an array over the ghosted box to this rank's sums for the groups. */
void group_block_multiply_transposed(const GroupBlock *block, int width, const double *local, double *sums);

void group_block_free(GroupBlock *block);
