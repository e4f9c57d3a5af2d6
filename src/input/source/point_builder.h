/* Turns rows into points: drops those that are missing or outside, takes any reference off the
 * values, and works out the weights. */
#pragma once

#include "input/source/source.h"
#include "spline/interval.h"

/* A point is a record of doubles: its coordinates, its value, its weight if weights differ, any extra
 * numbers, and the key of its group if there are groups. */
typedef struct PointShape {
    int axes;
    int width;
    int weight_slot; /* 0 if absent */
    int extra_slot;  /* of the first extra */
    int extras;
    int group_slot;       /* 0 if absent */
    double common_weight; /* of records that have none */
} PointShape;

static inline double point_weight(const PointShape *shape, const double *point)
{
    return shape->weight_slot > 0 ? point[shape->weight_slot] : shape->common_weight;
}

typedef struct RowCounts {
    int64_t rows;
    int64_t points;
    int64_t missing;
    int64_t outside;
    int64_t filtered;
} RowCounts;

typedef struct PointBuilder {
    PointShape shape;
    Interval region[MAX_AXES];
    bool reads_weights;
    bool wants_digest; /* of the points that pass */
    bool extras_are_sigmas;
    double noise; /* 0 if not given */
} PointBuilder;

/* Refuses a standard deviation whose weight a double cannot hold. */
Status point_builder_check_noise(double noise);

/* With an open region. */
void point_builder_create(PointBuilder *builder, const Source *source);

/* Writes the points of the source's batch, at most one for each row, and adds its rows to the counts.
 * `fates`, unless NULL, gets the fate of each row. Not collective. */
Status point_builder_convert(const PointBuilder *builder, Source *source, double *points, int64_t *count,
                             RowFate *fates, RowCounts *row_counts);
