/* From the numbers that a NetCDF variable stores to those it means. */
#pragma once

#include "input/netcdf/netcdf_catalog.h"

enum { MAX_FILLS = 8 };

typedef struct Packing {
    double fills[2 * (MAX_FILLS + 1) + MAX_MARKERS]; /* as stored */
    int fill_count;
    double unsigned_span; /* what a negative number gains under _Unsigned; else 0 */
    double least;         /* the valid range, as stored */
    double most;
    double scale;
    double offset;
} Packing;

Packing packing_of(const Variable *variable);

/* Adds one of at most MAX_MARKERS fill values, given as the unpacked number. */
void packing_add_marker(Packing *packing, const Variable *variable, double marker);

/* Unpacks in place, with NaN for fill values and whatever is out of range. */
void packing_apply(const Packing *packing, double *numbers, int64_t count);
