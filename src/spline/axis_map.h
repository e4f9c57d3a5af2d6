/* A banded matrix that acts along one axis of an array. Applied to each axis in turn, such maps evaluate a
 * spline on a grid and move it between the levels of multigrid. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

/* Row r has weights for the columns first[r] .. first[r] + length[r] - 1. Rows and columns are indices on the
 * axis, so a map acts on any boxes that hold them. */
typedef struct AxisMap {
    int64_t row_low;
    int64_t row_high;
    int64_t column_low; /* the range that the rows touch */
    int64_t column_high;
    int width;
    int64_t *first;
    int *length;
    double *weights;
} AxisMap;

/* With empty rows of at most `width` weights. */
Status axis_map_create(AxisMap *map, int64_t row_low, int64_t row_high, int width);

/* Zeros at either end are dropped. */
void axis_map_set_row(AxisMap *map, int64_t row, int64_t first, const double *weights, int length);

/* 0 outside the row's band. */
double axis_map_entry(const AxisMap *map, int64_t row, int64_t column);

/* Adds the map times `from` to `to`. The boxes are equal on every other axis. */
void axis_map_add(const AxisMap *map, int axis, const Box *from_box, const double *from, const Box *to_box,
                  double *to);
void axis_map_add_transposed(const AxisMap *map, int axis, const Box *from_box, const double *from,
                             const Box *to_box, double *to);

/* The same for arrays of `width` interleaved columns. */
void axis_map_add_block(const AxisMap *map, int axis, int width, const Box *from_box, const double *from,
                        const Box *to_box, double *to);
void axis_map_add_transposed_block(const AxisMap *map, int axis, int width, const Box *from_box,
                                   const double *from, const Box *to_box, double *to);

void axis_map_free(AxisMap *map);
