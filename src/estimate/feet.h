/* The foot points of a curve's points on the reference of an orthogonal fit, and sums over them. */
#pragma once

#include "estimate/orthogonal.h"

/* The rule of a Mover, whose context is the Orthogonal. Not collective. */
Status feet_move_points(void *context, const PointShape *shape, const double *points, int64_t count,
                        double *moved, int64_t width);

/* ---- Passes over the points. Collective. ---- */

/* Sums -T into a band of zeros. */
Status feet_sum_sliding(const Orthogonal *orthogonal, Cloud *cloud, Band *sliding);

/* What the loss of the points gains from the reference to the trial. */
Status feet_sum_gain(const Orthogonal *orthogonal, Cloud *cloud, double *gain);

/* The robust scale of the weighted distances, for one direction.
 * `variance` is a rough guess at its square. */
Status feet_find_scale(const Orthogonal *orthogonal, Cloud *cloud, double variance, double *scale);
