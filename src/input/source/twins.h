/* Finds a survey that is given twice, also where one copy is rounded or in another order.
 *
 * A point and its copy have nearly one value, so the few points with the highest values hold both. */
#pragma once

#include "input/source/point_builder.h"

enum { SUMMIT_POINTS = 64 };

/* The points with the highest values so far, the highest first. Each is its value and then its coordinates.
 */
typedef struct Summit {
    int count;
    double points[SUMMIT_POINTS][1 + MAX_AXES];
} Summit;

void summit_add(Summit *summit, const PointShape *shape, const double *points, int64_t count);

/* No lower value can enter. */
double summit_floor(const Summit *summit);

/* Makes it that of all ranks. Collective. */
void summit_merge(Summit *summit, const Comm *comm);

/* Whether most of its points have just one twin, which differs by no more than rounding. Equal ones count if
 * `counts_equals`. `low` and `high` are the extremes of each coordinate and then of the value. */
bool summit_has_twins(const Summit *summit, int axes, const double *low, const double *high,
                      bool counts_equals);
