#include "normal/block/group_block.h"

#include "base/core/memory.h"

#include <string.h>

Status group_block_create(GroupBlock *block, const Subdomain *subdomain, int64_t groups)
{
    *block = (GroupBlock){.groups = groups};
    if (groups == 0)
        return DRAPE_OK;
    if (box_volume(&subdomain->ghosted.box) > INT32_MAX)
        return REFUSE("--bias takes at most %d coefficients on a rank; use more ranks", INT32_MAX);
    TRY(ALLOCATE(block->weights, groups));
    TRY(ALLOCATE(block->slots, groups));
    TRY(ALLOCATE(block->present, groups));
    return cell_basis_create(&block->basis, subdomain);
}

void group_block_clear(const GroupBlock *block)
{
    for (int64_t g = 0; g < block->groups; g++)
        block->weights[g] = 0;
    for (int64_t e = 0; e < block->numbers.count; e++)
        block->entries[e].value = 0;
}

static int64_t key_of(const GroupBlock *block, int64_t place, int64_t group)
{
    return place * block->groups + group;
}

int64_t group_block_find(const GroupBlock *block, int64_t place, int64_t group)
{
    return key_table_find(&block->numbers, key_of(block, place, group));
}

/* Gives each group of the cell a slot, and returns how many there are. Stale slots do no harm. */
static int32_t list_present(const GroupBlock *block, const CellPoints *points)
{
    int32_t count = 0;
    for (int64_t i = 0; i < points->count; i++) {
        const int32_t group = (int32_t)points->group[i];
        if (block->slots[group] < count && block->present[block->slots[group]] == group)
            continue;
        block->slots[group] = count;
        block->present[count++] = group;
    }
    return count;
}

static void sum_by_group(const GroupBlock *block, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&block->basis, cell, points, first);
        for (int64_t i = 0; i < design.rows; i++) {
            const int64_t group = (int64_t)points->group[first + i];
            const double weight = points->weight[first + i];
            double *sums = block->sums + block->slots[group] * design.columns;
            block->weights[group] += weight;
            for (int64_t k = 0; k < design.columns; k++)
                sums[k] += weight * matrix_column(design, k)[i];
        }
    }
}

Status group_block_add_entry(GroupBlock *block, GroupBlockEntry entry)
{
    const int64_t known = block->numbers.count;
    int64_t number = 0;
    TRY(RESERVE(block->entries, block->capacity, known + 1));
    TRY(key_table_add(&block->numbers, key_of(block, entry.place, entry.group), &number));
    entry.value += number < known ? block->entries[number].value : 0;
    block->entries[number] = entry;
    return DRAPE_OK;
}

static Status add_cell(GroupBlock *block, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const CellBasis *basis = &block->basis;
    const int64_t present = list_present(block, points);
    TRY(RESERVE(block->sums, block->sum_capacity, present * basis->count));
    memset(block->sums, 0, (size_t)(present * basis->count) * sizeof(double));
    sum_by_group(block, cell, points);
    const int64_t first = box_offset(&basis->subdomain->ghosted.box, cell);
    for (int64_t slot = 0; slot < present; slot++) {
        for (int64_t k = 0; k < basis->count; k++) {
            TRY(group_block_add_entry(block, (GroupBlockEntry){(int32_t)(first + basis->shifts[k]),
                                                               block->present[slot],
                                                               block->sums[slot * basis->count + k]}));
        }
    }
    return DRAPE_OK;
}

void group_block_add_cell(GroupBlock *block, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    if (block->status == DRAPE_OK)
        block->status = add_cell(block, cell, points);
}

void group_block_multiply(const GroupBlock *block, int width, const double *biases, double *local)
{
    for (const GroupBlockEntry *entry = block->entries; entry < block->entries + block->numbers.count;
         entry++) {
        for (int64_t k = 0; k < width; k++)
            local[(int64_t)entry->place * width + k] +=
                entry->value * biases[(int64_t)entry->group * width + k];
    }
}

void group_block_multiply_transposed(const GroupBlock *block, int width, const double *local, double *sums)
{
    for (const GroupBlockEntry *entry = block->entries; entry < block->entries + block->numbers.count;
         entry++) {
        for (int64_t k = 0; k < width; k++)
            sums[(int64_t)entry->group * width + k] +=
                entry->value * local[(int64_t)entry->place * width + k];
    }
}

void group_block_free(GroupBlock *block)
{
    cell_basis_free(&block->basis);
    key_table_free(&block->numbers);
    free(block->weights);
    free(block->entries);
    free(block->sums);
    free(block->slots);
    free(block->present);
    *block = (GroupBlock){0};
}
