/* Warnings on where the points lie: strays, the date line, and degrees taken for metres. */
#pragma once

#include "input/source/point_builder.h"

/* What the first pass found. */
typedef struct Footprint {
    int64_t points;
    const double *low; /* of each coordinate */
    const double *high;
    const double *sample; /* the coordinates of some of this rank's points, one point after the other */
    int64_t sample_count;
} Footprint;

/* Speaks once for a source. It reads the source again only where the sample raises a suspicion.
 * Collective. */
Status advise_on_points(Source *source, const PointBuilder *builder, const Footprint *footprint);
