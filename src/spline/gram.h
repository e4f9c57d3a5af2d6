/* The one-axis factors of the penalties. */
#pragma once

#include "spline/axis.h"
#include "spline/axis_map.h"

/* How far apart two B-splines can be and still meet in the Gram matrix of a derivative. */
int gram_bandwidth(const Axis *axis, int derivative);

/* The matrix R for which |R c|^2 is the integral of the squared derivative, with the rows that lie within the
 * coefficients [low, high). Where the degree is too low, divided differences stand in for the derivative.
 *
 * Rounding the Gram matrix R' R gives the functions that it leaves free a penalty of the order of the machine
 * precision. Rounding R gives them only the square of that. */
Status gram_root(const Axis *axis, int derivative, int64_t low, int64_t high, AxisMap *root);

/* Adds the entry (i, i + d) of R' R to gram[d * plane_stride + i - low]. */
void gram_add(const AxisMap *root, int64_t low, int64_t ld, double *gram);

/* The rows [low, high) of a triangular U with U' U = R' R, for the whole axis. A periodic one is unrolled, so
 * that it has gram_bandwidth more rows and columns than coefficients. */
Status gram_triangle(const Axis *axis, int derivative, int64_t low, int64_t high, AxisMap *triangle);
