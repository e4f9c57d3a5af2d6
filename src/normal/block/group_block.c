#include "normal/block/group_block.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

#include <stdlib.h>
#include <string.h>

Status group_block_create(GroupBlock *block, const GroupDomain *domain, int64_t places)
{
    *block = (GroupBlock){.domain = domain, .places = places};
    if (domain->count > 0 && places > INT32_MAX)
        return REFUSE("--bias and --shift take at most %d coefficients on a rank; use more ranks", INT32_MAX);
    return ALLOCATE(block->diagonal, domain->unknowns * group_domain_local_size(domain));
}

void group_block_clear(const GroupBlock *block)
{
    const int unknowns = block->domain->unknowns;
    memset(block->diagonal, 0, (size_t)(unknowns * group_domain_local_size(block->domain)) * sizeof(double));
    for (int64_t i = 0; i < unknowns * block->numbers.count; i++)
        block->values[i] = 0;
}

static int64_t key_of(const GroupBlock *block, int64_t place, int64_t group_place)
{
    return group_place * block->places + place;
}

int64_t group_block_find(const GroupBlock *block, int64_t place, int64_t group_place)
{
    return key_table_find(&block->numbers, key_of(block, place, group_place));
}

Status group_block_add(GroupBlock *block, GroupBlockEntry entry, const double *values)
{
    const int unknowns = block->domain->unknowns;
    const int64_t known = block->numbers.count;
    int64_t number = 0;
    TRY(RESERVE(block->entries, block->entry_capacity, known + 1));
    TRY(RESERVE(block->values, block->value_capacity, (known + 1) * unknowns));
    TRY(key_table_add(&block->numbers, key_of(block, entry.place, entry.group_place), &number));
    block->entries[number] = entry;
    double *sums = block->values + number * unknowns;
    for (int u = 0; u < unknowns; u++)
        sums[u] = values[u] + (number < known ? sums[u] : 0);
    return DRAPE_OK;
}

Status group_block_sum_ranks(const GroupBlock *block)
{
    const GroupDomain *domain = block->domain;
    const int64_t owned = group_domain_owned_size(domain);
    SCOPED_MEMORY double *sums = NULL;
    TRY(comm_agree(domain->comm, ALLOCATE(sums, owned)));
    for (int v = 0; v < domain->unknowns; v++) {
        TRY(group_domain_sum(domain, 1, group_block_diagonal(block, v), sums));
        memcpy(group_block_diagonal(block, v), sums, (size_t)owned * sizeof *sums);
    }
    return DRAPE_OK;
}

/* These two are inlined for each width, so that the loops over the columns vectorise. */
static inline __attribute__((always_inline)) void
spread(const GroupBlock *block, int64_t width, const double *restrict groups, double *restrict splines)
{
    const int64_t unknowns = block->domain->unknowns;
    for (int64_t e = 0; e < block->numbers.count; e++) {
        const GroupBlockEntry entry = block->entries[e];
        double sums[BLOCK_WIDTH] = {0};
        for (int64_t u = 0; u < unknowns; u++)
            for (int64_t k = 0; k < width; k++)
                sums[k] += block->values[e * unknowns + u] * groups[(entry.group_place + u) * width + k];
        for (int64_t k = 0; k < width; k++)
            splines[entry.place * width + k] += sums[k];
    }
}

/* The entries of a group come in runs, whose sums stay in registers. */
static inline __attribute__((always_inline)) void sum(const GroupBlock *block, int64_t width,
                                                      const double *restrict splines, double *restrict groups)
{
    const int64_t unknowns = block->domain->unknowns;
    const GroupBlockEntry *entries = block->entries;
    for (int64_t first = 0, end = 0; first < block->numbers.count; first = end) {
        while (end < block->numbers.count && entries[end].group_place == entries[first].group_place)
            end++;
        for (int64_t u = 0; u < unknowns; u++) {
            double sums[BLOCK_WIDTH] = {0};
            for (int64_t e = first; e < end; e++)
                for (int64_t k = 0; k < width; k++)
                    sums[k] += block->values[e * unknowns + u] * splines[entries[e].place * width + k];
            for (int64_t k = 0; k < width; k++)
                groups[(entries[first].group_place + u) * width + k] += sums[k];
        }
    }
}

void group_block_multiply(const GroupBlock *block, int width, const double *groups, double *splines)
{
    if (width == 1)
        spread(block, 1, groups, splines);
    else
        spread(block, BLOCK_WIDTH, groups, splines);
}

void group_block_multiply_transposed(const GroupBlock *block, int width, const double *splines,
                                     double *groups)
{
    if (width == 1)
        sum(block, 1, splines, groups);
    else
        sum(block, BLOCK_WIDTH, splines, groups);
}

void group_block_free(GroupBlock *block)
{
    key_table_free(&block->numbers);
    free(block->entries);
    free(block->values);
    free(block->diagonal);
    *block = (GroupBlock){0};
}
