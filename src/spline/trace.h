/* The path of a parametric curve, held whole, and the place on it that is nearest to a point. */
#pragma once

#include "base/band.h"
#include "spline/axis.h"

enum { TRACE_DIMENSIONS = 3 };

typedef struct Trace {
    const Axis *axis;
    int components;
    double *coefficients; /* the axis's distinct ones, for each component in turn */
    double *powers;       /* [span][power of the distance from its middle][component] */
} Trace;

/* A place on the curve, as seen from a point. */
typedef struct Sight {
    double parameter;
    int64_t span;
    double offset[TRACE_DIMENSIONS]; /* the point less the curve */
    double tangent[TRACE_DIMENSIONS];
    double square;    /* of the offset */
    double slope;     /* of half that square by the parameter */
    double convexity; /* its second derivative */
    double speed_squared;
    bool slides; /* it is a smooth minimum, not one at an end or a corner */
} Sight;

Status trace_create(Trace *trace, const Axis *axis, int components);

/* After a change of the coefficients. */
void trace_update(const Trace *trace);

Sight trace_sight(const Trace *trace, const double *point, double parameter);

/* The first local minimum of the distance that a descent from `start` meets. */
Sight trace_nearest(const Trace *trace, const double *point, double start);

void trace_free(Trace *trace);

/* The components of a coefficient are neighbours in a band. */
static inline int64_t trace_band_place(const Trace *trace, int64_t index, int component)
{
    return (trace->axis->periodic ? band_ring_place(index, trace->axis->size) : index) * trace->components +
           component;
}
