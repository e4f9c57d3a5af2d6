#include "base/core/box.h"

#include <string.h>

Cursor box_points(const Box *box)
{
    Cursor cursor = {.box = *box, .valid = box_volume(box) > 0};
    memcpy(cursor.at, box->low, sizeof cursor.at);
    return cursor;
}

Cursor box_rows(const Box *box)
{
    Box starts = *box;
    starts.high[0] = min64(box->high[0], box->low[0] + 1);
    return box_points(&starts);
}

void box_index(const Box *box, int64_t offset, int64_t index[MAX_AXES])
{
    for (int a = 0; a < MAX_AXES; a++) {
        const int64_t extent = max64(box_extent(box, a), 1);
        index[a] = box->low[a] + offset % extent;
        offset /= extent;
    }
}

bool box_contains(const Box *box, const int64_t index[MAX_AXES])
{
    for (int a = 0; a < MAX_AXES; a++)
        if (index[a] < box->low[a] || index[a] >= box->high[a])
            return false;
    return true;
}

Box box_intersection(const Box *a, const Box *b)
{
    Box common;
    for (int axis = 0; axis < MAX_AXES; axis++) {
        common.low[axis] = max64(a->low[axis], b->low[axis]);
        common.high[axis] = max64(common.low[axis], min64(a->high[axis], b->high[axis]));
    }
    return common;
}

void box_include(Box *hull, const Box *box)
{
    if (box_volume(box) == 0)
        return;
    const bool is_first = box_volume(hull) == 0;
    for (int a = 0; a < MAX_AXES; a++) {
        hull->low[a] = is_first ? box->low[a] : min64(hull->low[a], box->low[a]);
        hull->high[a] = is_first ? box->high[a] : max64(hull->high[a], box->high[a]);
    }
}

void box_copy(const Box *part, const Box *from_box, const double *from, const Box *to_box, double *to)
{
    const size_t row_bytes = (size_t)box_extent(part, 0) * sizeof(double);
    for (Cursor row = box_rows(part); row.valid; cursor_next(&row))
        memcpy(to + box_offset(to_box, row.at), from + box_offset(from_box, row.at), row_bytes);
}

static double contract_plane(const double *plane, int64_t stride, const Box *part,
                             const double *const *weights)
{
    double total = 0;
    for (int64_t j = 0; j < box_extent(part, 1); j++) {
        if (weights[1][j] == 0)
            continue;
        double row = 0;
        for (int64_t i = 0; i < box_extent(part, 0); i++)
            row += weights[0][i] * plane[j * stride + i];
        total += weights[1][j] * row;
    }
    return total;
}

double box_contract(const Box *box, const double *array, const Box *part,
                    const double *const weights[MAX_AXES])
{
    const double *first = array + box_offset(box, part->low);
    double total = 0;
    for (int64_t l = 0; l < box_extent(part, 3); l++) {
        for (int64_t k = 0; k < box_extent(part, 2); k++) {
            const double *plane = first + l * box_stride(box, 3) + k * box_stride(box, 2);
            const double weight = weights[3][l] * weights[2][k];
            if (weight != 0)
                total += weight * contract_plane(plane, box_stride(box, 1), part, weights);
        }
    }
    return total;
}

/* A box with one point for each slab. */
static Box slab_numbers(const Slabs *slabs)
{
    Box numbers = {0};
    for (int a = 0; a < MAX_AXES; a++)
        numbers.high[a] = a < slabs->axis ? 1 : box_extent(&slabs->whole, a);
    numbers.high[slabs->axis] = divide_up(numbers.high[slabs->axis], slabs->thickness);
    return numbers;
}

Slabs slabs_of(const Box *whole, int64_t most_points)
{
    Slabs slabs = {.whole = *whole, .thickness = 1};
    if (box_volume(whole) == 0)
        return slabs;
    while (slabs.axis + 1 < MAX_AXES && box_stride(whole, slabs.axis + 1) <= most_points)
        slabs.axis++;
    slabs.thickness = max64(most_points / max64(box_stride(whole, slabs.axis), 1), 1);
    const Box numbers = slab_numbers(&slabs);
    slabs.count = box_volume(&numbers);
    return slabs;
}

Box slabs_get(const Slabs *slabs, int64_t number)
{
    if (number >= slabs->count)
        return (Box){0};
    const Box numbers = slab_numbers(slabs);
    int64_t index[MAX_AXES];
    box_index(&numbers, number, index);
    Box slab = slabs->whole;
    for (int a = slabs->axis; a < MAX_AXES; a++) {
        const int64_t thickness = a == slabs->axis ? slabs->thickness : 1;
        slab.low[a] += index[a] * thickness;
        slab.high[a] = min64(slab.low[a] + thickness, slab.high[a]);
    }
    return slab;
}
