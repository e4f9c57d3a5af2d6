/* Turns rows into points: drops those that are missing or outside, and works out the weights. */
#pragma once

#include "input/source.h"
#include "spline/interval.h"

/* A point is a record of doubles: its coordinates, its value and, if weights differ, its weight. */
typedef struct PointShape {
    int axes;
    int width;
    double common_weight; /* of records that have none */
} PointShape;

static inline double point_weight(const PointShape *shape, const double *point)
{
    return shape->width > shape->axes + 1 ? point[shape->axes + 1] : shape->common_weight;
}

typedef struct Tally {
    int64_t rows;
    int64_t points;
    int64_t missing;
    int64_t outside;
    int64_t filtered;
} Tally;

typedef struct Sieve {
    PointShape shape;
    Interval region[MAX_AXES];
    bool spread_is_weight;
    double noise; /* 0 if not given */
} Sieve;

/* With an open region. */
Status sieve_create(Sieve *sieve, const Source *source);

/* Writes the points of the source's batch, at most one for each row, and adds to the tally. Not collective.
 */
Status sieve_batch(const Sieve *sieve, Source *source, double *points, int64_t *count, Tally *tally);
