/* Lengths and areas on the ground, for the first two axes of a frame. Not collective. */
#pragma once

#include "geo/frame.h"
#include "spline/interval.h"

enum { NO_LATITUDE = -1 };

typedef struct Ground {
    int latitude_axis; /* or NO_LATITUDE */
    double semi_major_axis;
    double eccentricity_squared;
    double unit_metres; /* of axes that are lengths; 0 if unknown */

    /* For a projection: the ground area of a unit square, on a lattice over the region. */
    double *areas;
    int64_t counts[2];
    double low[2];
    double step[2];
} Ground;

/* Without the table, which only ground_area needs. */
Ground ground_of(const Frame *frame);

/* Does nothing unless the frame is projected. */
Status ground_tabulate(Ground *ground, const Frame *frame, const Interval region[2]);

/* Whether ground_area gives square metres on the ellipsoid. Otherwise it is 1. */
static inline bool ground_is_curved(const Ground *ground)
{
    return ground->latitude_axis != NO_LATITUDE || ground->areas != NULL;
}

/* That a unit square of the coordinates covers at a point. NaN where the projection ends. */
double ground_area(const Ground *ground, double x, double y);

/* The metres in a unit of each axis at a point; in a projection, those of the map. 0 if unknown. */
void ground_lengths(const Ground *ground, const double point[2], double metres[2]);

void ground_free(Ground *ground);
