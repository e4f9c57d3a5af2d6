/* The path of a parametric curve, held whole, and the place on it that is nearest to a point. */
#pragma once

#include "base/math/band.h"
#include "spline/axis.h"

enum { CURVE_DIMENSIONS = 3 };

typedef struct ParametricCurve {
    const Axis *axis;
    int components;
    double *coefficients; /* the axis's distinct ones, for each component in turn */
    double *powers;       /* [span][power of the distance from its middle][component] */
} ParametricCurve;

/* A place on the curve, as seen from a point. */
typedef struct CurveFoot {
    double parameter;
    int64_t span;
    double offset[CURVE_DIMENSIONS]; /* the point less the curve */
    double tangent[CURVE_DIMENSIONS];
    double square;    /* of the offset */
    double slope;     /* of half that square by the parameter */
    double convexity; /* its second derivative */
    double speed_squared;
    bool slides; /* it is a smooth minimum, not one at an end or a corner */
} CurveFoot;

Status parametric_curve_create(ParametricCurve *curve, const Axis *axis, int components);

/* After a change of the coefficients. */
void parametric_curve_update(const ParametricCurve *curve);

CurveFoot parametric_curve_foot_at(const ParametricCurve *curve, const double *point, double parameter);

/* The first local minimum of the distance that a descent from `start` meets. */
CurveFoot parametric_curve_nearest(const ParametricCurve *curve, const double *point, double start);

void parametric_curve_free(ParametricCurve *curve);

/* The components of a coefficient are neighbours in a band. */
static inline int64_t parametric_curve_band_place(const ParametricCurve *curve, int64_t index, int component)
{
    return (curve->axis->periodic ? band_ring_place(index, curve->axis->size) : index) * curve->components +
           component;
}
