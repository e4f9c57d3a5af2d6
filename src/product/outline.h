/* The true outline of a shape whose rings cross or overlap. Not collective.
 *
 * Integrals along the edges count each place as often as the edges wind round it: twice where two parts
 * overlap, and negatively in one loop of a figure of eight. A sweep along x keeps the edges in the order of
 * their heights, and so knows the winding on both sides of each. The outline is where one of these is 0. */
#pragma once

#include "geo/shape.h"

/* For a shape that shape_repeat has seen. Makes it hold once whatever it winds round. `tangled` is the share
 * of that which it did not hold once before; or NaN for a shape that is too intricate, and stays as it is. */
Status outline_untangle(Shape *shape, const Interval *across, double *tangled);
