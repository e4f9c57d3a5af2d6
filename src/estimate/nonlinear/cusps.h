/* Keeps a sliding curve from folding. Not collective.
 *
 * The distances hardly care how fast a curve runs, so it would stop and turn back for the sake of a few noisy
 * points. A curve is therefore charged wherever it has lost most of its first speed. The charge is a few
 * variances of one point: nothing to a curve that keeps its pace, and little against a true corner. */
#pragma once

#include "base/math/band.h"
#include "spline/parametric_curve.h"

/* In variances. */
double cusps_charge(const ParametricCurve *curve, const ParametricCurve *first);

/* Adds the charge, times the variance, to the equations of a step. */
void cusps_linearise(const ParametricCurve *curve, const ParametricCurve *first, double variance,
                     const Band *matrix, double *gradient);
