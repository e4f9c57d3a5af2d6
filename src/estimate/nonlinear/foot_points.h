/* The foot points of a curve's points on the reference of an orthogonal fit, and sums over them. */
#pragma once

#include "estimate/nonlinear/orthogonal.h"

/* The rule of a FootPointMap, whose context is the Orthogonal. Not collective. */
Status foot_points_move_points(void *context, const PointShape *shape, const double *points, int64_t count,
                               double *moved, int64_t width);

/* ---- Passes over the points. Collective. ---- */

/* Sums -T into a band of zeros. */
Status foot_points_sum_sliding(const Orthogonal *orthogonal, PointStore *store, Band *sliding);

/* What the loss of the points gains from the reference to the trial. */
Status foot_points_sum_gain(const Orthogonal *orthogonal, PointStore *store, double *gain);

/* The robust scale of the weighted distances, for one direction.
 * `variance` is a rough guess at its square. */
Status foot_points_find_scale(const Orthogonal *orthogonal, PointStore *store, double variance,
                              double *scale);
