#include "spline/axis_map.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

#include <string.h>

Status axis_map_create(AxisMap *map, int64_t row_low, int64_t row_high, int width)
{
    *map = (AxisMap){.row_low = row_low, .row_high = row_high, .width = width};
    TRY(ALLOCATE(map->first, row_high - row_low));
    TRY(ALLOCATE(map->length, row_high - row_low));
    return ALLOCATE(map->weights, (row_high - row_low) * width);
}

void axis_map_set_row(AxisMap *map, int64_t row, int64_t first, const double *weights, int length)
{
    while (length > 0 && weights[length - 1] == 0)
        length--;
    for (; length > 0 && weights[0] == 0; length--) {
        weights++;
        first++;
    }
    if (length == 0)
        return;
    const int64_t r = row - map->row_low;
    map->first[r] = first;
    map->length[r] = length;
    memcpy(map->weights + r * map->width, weights, (size_t)length * sizeof *weights);
    const bool was_empty = map->column_low == map->column_high;
    map->column_low = was_empty ? first : min64(map->column_low, first);
    map->column_high = was_empty ? first + length : max64(map->column_high, first + length);
}

double axis_map_entry(const AxisMap *map, int64_t row, int64_t column)
{
    const int64_t r = row - map->row_low;
    const int64_t k = column - map->first[r];
    return k >= 0 && k < map->length[r] ? map->weights[r * map->width + k] : 0;
}

/* One slice of the array across the axis and the `inner` faster entries. `columns` starts at `column_low`. */
static void add_slice(const AxisMap *map, int64_t inner, const double *columns, int64_t column_low,
                      double *rows)
{
    const Kernels *kernels = kernels_active();
    for (int64_t r = 0; r < map->row_high - map->row_low; r++) {
        if (map->length[r] == 0)
            continue;
        const double *weights = map->weights + r * map->width;
        const double *source = columns + (map->first[r] - column_low) * inner;
        if (inner > 1) {
            kernels->combine(rows + r * inner, source, inner, weights, map->length[r], inner);
            continue;
        }
        double sum = rows[r];
        for (int k = 0; k < map->length[r]; k++)
            sum += weights[k] * source[k];
        rows[r] = sum;
    }
}

static void add_slice_transposed(const AxisMap *map, int64_t inner, const double *rows, int64_t column_low,
                                 double *columns)
{
    const Kernels *kernels = kernels_active();
    for (int64_t r = 0; r < map->row_high - map->row_low; r++) {
        const double *weights = map->weights + r * map->width;
        const int64_t first = map->first[r] - column_low;
        for (int k = 0; k < map->length[r]; k++) {
            if (inner > 1)
                kernels->combine(columns + (first + k) * inner, rows + r * inner, 0, weights + k, 1, inner);
            else
                columns[first + k] += weights[k] * rows[r];
        }
    }
}

static int64_t slice_count(const Box *box, int axis)
{
    return box_volume(box) / max64(box_stride(box, axis + 1), 1);
}

void axis_map_add_block(const AxisMap *map, int axis, int width, const Box *from_box, const double *from,
                        const Box *to_box, double *to)
{
    const int64_t inner = width * box_stride(from_box, axis);
    const int64_t from_slice = inner * box_extent(from_box, axis);
    const int64_t to_slice = inner * box_extent(to_box, axis);
    double *rows = to + (map->row_low - to_box->low[axis]) * inner;
    for (int64_t slice = 0; slice < slice_count(to_box, axis); slice++)
        add_slice(map, inner, from + slice * from_slice, from_box->low[axis], rows + slice * to_slice);
}

void axis_map_add_transposed_block(const AxisMap *map, int axis, int width, const Box *from_box,
                                   const double *from, const Box *to_box, double *to)
{
    const int64_t inner = width * box_stride(from_box, axis);
    const int64_t from_slice = inner * box_extent(from_box, axis);
    const int64_t to_slice = inner * box_extent(to_box, axis);
    const double *rows = from + (map->row_low - from_box->low[axis]) * inner;
    for (int64_t slice = 0; slice < slice_count(from_box, axis); slice++)
        add_slice_transposed(map, inner, rows + slice * from_slice, to_box->low[axis], to + slice * to_slice);
}

void axis_map_add(const AxisMap *map, int axis, const Box *from_box, const double *from, const Box *to_box,
                  double *to)
{
    axis_map_add_block(map, axis, 1, from_box, from, to_box, to);
}

void axis_map_add_transposed(const AxisMap *map, int axis, const Box *from_box, const double *from,
                             const Box *to_box, double *to)
{
    axis_map_add_transposed_block(map, axis, 1, from_box, from, to_box, to);
}

void axis_map_free(AxisMap *map)
{
    free(map->first);
    free(map->length);
    free(map->weights);
    *map = (AxisMap){0};
}
