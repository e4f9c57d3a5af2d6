#include "normal/block/group_rows.h"

#include "base/core/memory.h"

#include <string.h>

Status group_rows_create(GroupRows *rows, const SumDesign *design)
{
    const int64_t places = design->per_group > 0 ? design->local_size : 0;
    *rows = (GroupRows){.design = design};
    if (places > INT32_MAX)
        return REFUSE("--bias and --shift take at most %d coefficients on a rank; use more ranks", INT32_MAX);
    TRY(ALLOCATE(rows->diagonal, design->layout.groups.count * design->per_group));
    TRY(ALLOCATE(rows->sums, places * MAX_GROUP_UNKNOWNS));
    TRY(ALLOCATE(rows->is_touched, places));
    return ALLOCATE(rows->touched, places);
}

void group_rows_clear(GroupRows *rows)
{
    memset(rows->diagonal, 0,
           (size_t)(rows->design->layout.groups.count * rows->design->per_group) * sizeof(double));
    for (int64_t e = 0; e < rows->numbers.count; e++)
        memset(rows->entries[e].values, 0, sizeof rows->entries[e].values);
}

static Status move_sums(GroupRows *rows, int32_t place)
{
    const int64_t known = rows->numbers.count;
    double *sums = rows->sums + (int64_t)place * MAX_GROUP_UNKNOWNS;
    int64_t number = 0;
    TRY(RESERVE(rows->entries, rows->capacity, known + 1));
    TRY(key_table_add(&rows->numbers, rows->group_first * rows->design->local_size + place, &number));
    if (number == known)
        rows->entries[number] = (GroupEntry){.place = place, .group_first = (int32_t)rows->group_first};
    for (int u = 0; u < MAX_GROUP_UNKNOWNS; u++) {
        rows->entries[number].values[u] += sums[u];
        sums[u] = 0;
    }
    rows->is_touched[place] = false;
    return DRAPE_OK;
}

void group_rows_flush(GroupRows *rows)
{
    for (int64_t k = 0; k < rows->touched_count && rows->status == DRAPE_OK; k++)
        rows->status = move_sums(rows, rows->touched[k]);
    rows->touched_count = 0;
}

static void add_spline(GroupRows *rows, const SplineBlock *spline, const SplineRow *row,
                       const double *weights)
{
    for (int j = 0; j < spline->orders[1]; j++) {
        for (int i = 0; i < spline->orders[0]; i++) {
            const int64_t run = row->first + j * spline->strides[1] + i * spline->strides[0];
            for (int t = 0; t < spline->orders[2]; t++) {
                const double entry = row->factors[0][i] * row->factors[1][j] * row->factors[2][t];
                for (int u = 0; u < MAX_GROUP_UNKNOWNS; u++)
                    rows->sums[(run + t) * MAX_GROUP_UNKNOWNS + u] += entry * weights[u];
                if (!rows->is_touched[run + t])
                    rows->touched[rows->touched_count++] = (int32_t)(run + t);
                rows->is_touched[run + t] = true;
            }
        }
    }
}

void group_rows_add(GroupRows *rows, const DesignRow *row, double weight)
{
    const int count = rows->design->per_group;
    double weights[MAX_GROUP_UNKNOWNS] = {0};
    if (row->group_first != rows->group_first)
        group_rows_flush(rows);
    rows->group_first = row->group_first;
    for (int u = 0; u < count; u++) {
        weights[u] = weight * row->group_entries[u];
        for (int v = 0; v < count; v++)
            rows->diagonal[(row->group_first + u) * count + v] += weights[u] * row->group_entries[v];
    }
    for (int k = 0; k < rows->design->terms->count && count > 0; k++)
        add_spline(rows, &rows->design->splines[k], &row->splines[k], weights);
}

/* These two are inlined for each width, so that the loops over the columns vectorise. */
static inline __attribute__((always_inline)) void
spread(const GroupRows *rows, int64_t width, const double *restrict groups, double *restrict local)
{
    const int64_t count = rows->design->per_group;
    for (int64_t e = 0; e < rows->numbers.count; e++) {
        const GroupEntry *entry = &rows->entries[e];
        for (int64_t u = 0; u < count; u++) {
            for (int64_t k = 0; k < width; k++)
                local[entry->place * width + k] +=
                    entry->values[u] * groups[(entry->group_first + u) * width + k];
        }
    }
}

static inline __attribute__((always_inline)) void sum(const GroupRows *rows, int64_t width,
                                                      const double *restrict local, double *restrict groups)
{
    const int64_t count = rows->design->per_group;
    for (int64_t e = 0; e < rows->numbers.count;) {
        const int64_t first = rows->entries[e].group_first;
        double sums[MAX_GROUP_UNKNOWNS][BLOCK_WIDTH] = {{0}};
        for (; e < rows->numbers.count && rows->entries[e].group_first == first; e++) {
            for (int u = 0; u < MAX_GROUP_UNKNOWNS; u++)
                for (int64_t k = 0; k < width; k++)
                    sums[u][k] += rows->entries[e].values[u] * local[rows->entries[e].place * width + k];
        }
        for (int64_t u = 0; u < count; u++)
            for (int64_t k = 0; k < width; k++)
                groups[(first + u) * width + k] += sums[u][k];
    }
}

void group_rows_spread(const GroupRows *rows, int width, const double *groups, double *local)
{
    if (width == 1)
        spread(rows, 1, groups, local);
    else
        spread(rows, BLOCK_WIDTH, groups, local);
}

void group_rows_sum(const GroupRows *rows, int width, const double *local, double *groups)
{
    if (width == 1)
        sum(rows, 1, local, groups);
    else
        sum(rows, BLOCK_WIDTH, local, groups);
}

void group_rows_free(GroupRows *rows)
{
    key_table_free(&rows->numbers);
    free(rows->diagonal);
    free(rows->entries);
    free(rows->sums);
    free(rows->is_touched);
    free(rows->touched);
    *rows = (GroupRows){0};
}
