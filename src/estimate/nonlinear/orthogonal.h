/* Moves the parameters of a curve's points to their foot points. Collective.
 *
 * With the parameters held, the fit has its ordinary matrix A. Solving that and projecting the points in turn
 * converges very slowly, since A counts it as a loss when the curve slides along itself. Letting the feet
 * follow takes a banded T off A, so each round makes the damped Newton step
 *
 *     ((1 + damping) A - T) d = A (solution - reference).
 *
 * Every rank holds the reference curve, which is no larger than a few of its tables of knots. A robust loss
 * acts on the whole distance of a point, by Huber's modified residuals. */
#pragma once

#include "base/math/band.h"
#include "estimate/nonlinear/linearisation.h"
#include "spline/parametric_curve.h"

typedef struct Orthogonal {
    Loss goal;
    Loss loss;    /* Huber's leads the way for Tukey's */
    double scale; /* of the weighted distances, for one direction */

    ParametricCurve reference; /* without an axis before the first solve */
    ParametricCurve trial;
    ParametricCurve first;
    double damping;
    int iterations;
    double move; /* that one more would make, in standard errors */
} Orthogonal;

/* Also fills `linearisation`. Not collective. */
void orthogonal_create(Orthogonal *orthogonal, Loss loss, Linearisation *linearisation);

/* Gives the points their feet on the finished curve. */
Status orthogonal_conclude(const Orthogonal *orthogonal, Adjustment *adjustment);

void orthogonal_free(Orthogonal *orthogonal);
