#include "normal/border.h"

#include "base/memory.h"

#include <string.h>

Status border_create(Border *border, const Patch *patch, int64_t groups)
{
    *border = (Border){.groups = groups};
    if (groups == 0)
        return DRAPE_OK;
    if (box_volume(&patch->window.box) > INT32_MAX)
        return REFUSE("--bias takes at most %d coefficients on a rank; use more ranks", INT32_MAX);
    TRY(ALLOCATE(border->weights, groups));
    TRY(ALLOCATE(border->slots, groups));
    TRY(ALLOCATE(border->present, groups));
    return cell_basis_create(&border->basis, patch);
}

void border_clear(const Border *border)
{
    for (int64_t g = 0; g < border->groups; g++)
        border->weights[g] = 0;
    for (int64_t e = 0; e < border->numbers.count; e++)
        border->entries[e].value = 0;
}

static int64_t key_of(const Border *border, int64_t place, int64_t group)
{
    return place * border->groups + group;
}

int64_t border_find(const Border *border, int64_t place, int64_t group)
{
    return key_table_find(&border->numbers, key_of(border, place, group));
}

/* Gives each group of the cell a slot, and returns how many there are. Stale slots do no harm. */
static int32_t list_present(const Border *border, const CellPoints *points)
{
    int32_t count = 0;
    for (int64_t i = 0; i < points->count; i++) {
        const int32_t group = (int32_t)points->group[i];
        if (border->slots[group] < count && border->present[border->slots[group]] == group)
            continue;
        border->slots[group] = count;
        border->present[count++] = group;
    }
    return count;
}

static void sum_by_group(const Border *border, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&border->basis, cell, points, first);
        for (int64_t i = 0; i < design.rows; i++) {
            const int64_t group = (int64_t)points->group[first + i];
            const double weight = points->weight[first + i];
            double *sums = border->sums + border->slots[group] * design.columns;
            border->weights[group] += weight;
            for (int64_t k = 0; k < design.columns; k++)
                sums[k] += weight * matrix_column(design, k)[i];
        }
    }
}

Status border_add_entry(Border *border, BorderEntry entry)
{
    const int64_t known = border->numbers.count;
    int64_t number = 0;
    TRY(RESERVE(border->entries, border->capacity, known + 1));
    TRY(key_table_add(&border->numbers, key_of(border, entry.place, entry.group), &number));
    entry.value += number < known ? border->entries[number].value : 0;
    border->entries[number] = entry;
    return DRAPE_OK;
}

static Status add_cell(Border *border, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const CellBasis *basis = &border->basis;
    const int64_t present = list_present(border, points);
    TRY(RESERVE(border->sums, border->sum_capacity, present * basis->count));
    memset(border->sums, 0, (size_t)(present * basis->count) * sizeof(double));
    sum_by_group(border, cell, points);
    const int64_t first = box_offset(&basis->patch->window.box, cell);
    for (int64_t slot = 0; slot < present; slot++) {
        for (int64_t k = 0; k < basis->count; k++) {
            TRY(border_add_entry(border,
                                 (BorderEntry){(int32_t)(first + basis->shifts[k]), border->present[slot],
                                               border->sums[slot * basis->count + k]}));
        }
    }
    return DRAPE_OK;
}

void border_add_cell(Border *border, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    if (border->status == DRAPE_OK)
        border->status = add_cell(border, cell, points);
}

void border_multiply(const Border *border, const double *biases, double *local)
{
    for (int64_t e = 0; e < border->numbers.count; e++)
        local[border->entries[e].place] += border->entries[e].value * biases[border->entries[e].group];
}

void border_multiply_transposed(const Border *border, const double *local, double *sums)
{
    for (int64_t e = 0; e < border->numbers.count; e++)
        sums[border->entries[e].group] += border->entries[e].value * local[border->entries[e].place];
}

void border_free(Border *border)
{
    cell_basis_free(&border->basis);
    key_table_free(&border->numbers);
    free(border->weights);
    free(border->entries);
    free(border->sums);
    free(border->slots);
    free(border->present);
    *border = (Border){0};
}
