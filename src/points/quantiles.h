/* Exact quantiles of a coordinate, from a few passes of ever finer histograms. Collective. */
#pragma once

#include "points/point_store.h"

/* The `parts` - 1 places that cut the points into equal counts.
 * A place between two points is interpolated. */
Status quantiles_find(PointStore *store, int axis, int64_t parts, double *places);
