/* Synthetic data. A point depends only on the seed and its index. Not collective. */
#pragma once

#include "base/core/random.h"
#include "base/core/status.h"

#include <stdbool.h>

enum { MOST_SIMULATED_COLUMNS = 8 };

typedef struct DataSet {
    const char *name;
    int axes;
    bool timed;
    int64_t points; /* by default */

    /* Writes the coordinates, the value and any further columns of point `index` out of `count`. */
    void (*make_point)(int64_t index, int64_t count, Random *random, double *point);

    /* The names of those columns. The truth comes last. */
    int extras;
    int truths;
    const char *names[MOST_SIMULATED_COLUMNS];
} DataSet;

Status data_set_find(const char *name, const DataSet **set);
