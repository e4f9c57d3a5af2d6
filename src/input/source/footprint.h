/* What the first pass found of the points, on which all advice rests. */
#pragma once

#include "input/source/twins.h"

typedef struct Footprint {
    int64_t points;
    const double *low; /* of each coordinate, then of the value */
    const double *high;
    const double *sample; /* the coordinates of some of this rank's points, one point after the other */
    const double *sampled_values;
    int64_t sample_count;
    const Summit *summit;
} Footprint;
