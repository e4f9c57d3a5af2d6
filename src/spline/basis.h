/* The degree + 1 B-splines that are alive on one span, which must not be empty. */
#pragma once

#include "spline/axis.h"

/* Their values, or a derivative in the axis's units, at x. */
void basis_values(const Axis *axis, int64_t span, double x, int derivative, double values[MAX_ORDER]);

/* Their blossoms at `degree` arguments. At the knots of a finer axis these are the weights of
 * knot insertion. */
void basis_blossoms(const Axis *axis, int64_t span, const double *arguments, double values[MAX_ORDER]);

/* The derivatives of a spline's value at x by the 2 degree knots that shape the span, from knot
 * span + 1 on. */
void basis_knot_derivatives(const Axis *axis, int64_t span, double x, const double *coefficients,
                            double *derivatives);

/* Bezier extraction. With q = degree - derivative and u from 0 to 1 across the span, that derivative of the
 * j-th B-spline is the sum of bezier[j * (q + 1) + m] u^m (1 - u)^(q - m). */
void basis_bezier(const Axis *axis, int64_t span, int derivative, double *bezier);

/* In that form, which leaves out the binomials, a product of polynomials is a convolution. */
void bezier_multiply(const double *a, const double *b, int degree, double *product);

double binomial(int n, int k);
