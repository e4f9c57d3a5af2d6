/* Tells signal that is finer than the knots from noise. Such a signal gives close neighbours nearly the same
 * residual, and noise does not: this is the part of the residuals' variogram above its nugget. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"

/* The correlation between the residuals of points that lie within a small part of a cell of each other. It is
 * 0 if there are too few such pairs to tell. */
Status unresolved_share(Adjustment *adjustment, double *share);

/* The same for points that are as close in x and y, but lie in different cells of time. */
Status unresolved_static_share(Adjustment *adjustment, double *share);
