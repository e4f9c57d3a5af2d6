/* The unknowns of the groups border the normal matrix of the splines with sparse columns B, and with a small
 * dense block of D for each group:
 *
 *     [ N   B ]
 *     [ B'  D ]
 *
 * Each rank keeps the part of B that its own points make, and applies it to local arrays. Not collective,
 * unless stated. */
#pragma once

#include "domain/group_domain.h"

/* Both count in local arrays: those of the splines, and those of the groups. */
typedef struct GroupBlockEntry {
    int32_t place;
    int32_t group_place;
} GroupBlockEntry;

typedef struct GroupBlock {
    const GroupDomain *domain;
    int64_t places; /* of the splines */
    KeyTable numbers;
    GroupBlockEntry *entries;
    int64_t entry_capacity;
    double *values; /* of each entry, one for each unknown of its group */
    int64_t value_capacity;
    double *diagonal; /* D, a local array for each column of the blocks; summed only in the owned part */
} GroupBlock;

Status group_block_create(GroupBlock *block, const GroupDomain *domain, int64_t places);

/* Zeroes the entries, and keeps their places. */
void group_block_clear(const GroupBlock *block);

Status group_block_add(GroupBlock *block, GroupBlockEntry entry, const double *values);

/* Column v of all blocks of D. */
static inline double *group_block_diagonal(const GroupBlock *block, int v)
{
    return block->diagonal + v * group_domain_local_size(block->domain);
}

/* Gives the owners the sums of D over the ranks. Collective. */
Status group_block_sum_ranks(const GroupBlock *block);

/* The number of the entry, or NO_KEY. */
int64_t group_block_find(const GroupBlock *block, int64_t place, int64_t group_place);

/* splines += B groups, for `width` interleaved columns. */
void group_block_multiply(const GroupBlock *block, int width, const double *groups, double *splines);

/* groups += B' splines, likewise. */
void group_block_multiply_transposed(const GroupBlock *block, int width, const double *splines,
                                     double *groups);

void group_block_free(GroupBlock *block);
