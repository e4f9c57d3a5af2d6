/* The one-axis factors of the penalties. */
#pragma once

#include "spline/axis.h"

/* How far apart two B-splines can be and still meet in the Gram matrix of a derivative. */
int gram_reach(const Axis *axis, int derivative);

/* Adds the integral of B_i^(derivative) B_(i+d)^(derivative) to gram[d * size + i], for d up to the reach.
 * Where the degree is too low, divided differences of the coefficients stand in for the derivative. */
void gram_add(const Axis *axis, int derivative, double *gram);

/* Where a coefficient acts: its Greville point, or for degree 0 the middle of its span. */
double coefficient_site(const Axis *axis, int64_t index);
