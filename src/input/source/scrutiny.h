/* A second look at the points, where their sample raises a suspicion. It reads the source again, so that the
 * outcome does not depend on the ranks. A column is a coordinate, or after those the value. Collective. */
#pragma once

#include "input/source/footprint.h"
#include "input/source/histogram.h"

typedef struct Scrutiny {
    Source *source;
    const PointBuilder *builder;
    const Footprint *footprint;

    /* This rank's share of the current round. */
    double *points;
    int64_t count;
    int64_t point_capacity;
    RowFate *fates;
    int64_t fate_capacity;
} Scrutiny;

/* A closed range for each column. */
typedef struct Ranges {
    double of[MAX_AXES + 1][2];
} Ranges;

/* Those that hold all points. Not collective. */
Ranges scrutiny_extent(const Scrutiny *scrutiny);

/* Of the sample, with the two extremes of all points, which must differ. */
void scrutiny_count_sample(const Scrutiny *scrutiny, int column, Histogram *histogram);

/* Of all points. */
Status scrutiny_count_all(Scrutiny *scrutiny, int column, Histogram *histogram);

/* Narrows the ranges of the `columns`, a set of bits, to their cores: see histogram.h. */
Status scrutiny_find_cores(Scrutiny *scrutiny, unsigned columns, double reach, Ranges *cores);

/* Counts the points that lie outside the ranges, and adds the first few as "a.csv, line 7: (0, 0); ". */
Status scrutiny_list_outside(Scrutiny *scrutiny, const Ranges *ranges, bool shows_value, int64_t *count,
                             Text *list);

void scrutiny_free(Scrutiny *scrutiny);
