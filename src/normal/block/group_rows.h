/* The rows of the normal matrix that belong to the unknowns of groups, in a sum of terms: a sparse block B'
 * toward the splines, and a small dense block D for each group. Each rank keeps what its own points make, and
 * applies B to local vectors. Not collective. */
#pragma once

#include "base/core/key_table.h"
#include "normal/block/sum_design.h"

/* The entries between one coefficient and one group. */
typedef struct GroupEntry {
    int32_t place; /* in a local vector, like the next */
    int32_t group_first;
    double values[MAX_GROUP_UNKNOWNS];
} GroupEntry;

typedef struct GroupRows {
    const SumDesign *design;
    double *diagonal; /* the blocks D, which the caller sums over the ranks */
    KeyTable numbers;
    GroupEntry *entries;
    int64_t capacity;

    /* Neighbouring points of one group are summed first, in a local array that is otherwise zero. */
    double *sums;
    bool *is_touched;
    int32_t *touched;
    int64_t touched_count;
    int64_t group_first;
    Status status; /* keeps a lack of memory */
} GroupRows;

Status group_rows_create(GroupRows *rows, const SumDesign *design);

/* Zeroes the entries, and keeps their places. */
void group_rows_clear(GroupRows *rows);

/* The sums are complete only after a flush. */
void group_rows_add(GroupRows *rows, const DesignRow *row, double weight);
void group_rows_flush(GroupRows *rows);

/* Adds B times the groups' unknowns to a local vector, for `width` interleaved columns. */
void group_rows_spread(const GroupRows *rows, int width, const double *groups, double *local);

/* Adds B' times a local vector to this rank's sums for the groups, likewise. */
void group_rows_sum(const GroupRows *rows, int width, const double *local, double *groups);

void group_rows_free(GroupRows *rows);
