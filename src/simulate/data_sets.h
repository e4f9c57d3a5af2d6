/* Synthetic data. A point depends only on the seed and its index. Not collective. */
#pragma once

#include "base/core/random.h"
#include "base/core/status.h"

#include <stdbool.h>

typedef struct DataSet {
    const char *name;
    int axes;
    bool timed;
    int64_t points; /* by default */

    /* Writes the coordinates and the value of point `index` out of `count`. */
    void (*make_point)(int64_t index, int64_t count, Random *random, double *point);
} DataSet;

Status data_set_find(const char *name, const DataSet **set);
