/* The points of a parametric curve, as the input of an ordinary fit. Collective.
 *
 * One pass measures the polygon through the points. After that, each row of the input stands for a row of
 * each component: its parameter, the number of the component, and that coordinate. These rows are made as
 * they are read, so a curve is streamed like any other input. */
#pragma once

#include "input/source/point_builder.h"

/* The first three are in the order of --parameter. */
typedef enum ParameterRule {
    PARAMETER_UNIFORM,
    PARAMETER_CHORD,
    PARAMETER_CENTRIPETAL,
    PARAMETER_GIVEN
} ParameterRule;

typedef struct CurveSettings {
    ParameterRule rule; /* unless the input has a column of parameters */
    bool is_closed;
    bool pins_ends;
    bool is_orthogonal;
} CurveSettings;

/* The points that the ends of a curve are tied to. */
typedef struct Pins {
    double first[MAX_COMPONENTS];
    double last[MAX_COMPONENTS];
} Pins;

/* Where the polygon stands before one of this rank's pieces. */
typedef struct Milestone {
    bool has_point;
    double point[MAX_COMPONENTS];
    double distance;
} Milestone;

typedef struct Curve {
    Source *input;
    CurveSettings settings;
    int components;
    PointBuilder builder;
    double *points; /* of the piece that was read last */
    int64_t point_capacity;
    RowFate *fates;
    int64_t fate_capacity;

    Milestone *milestones;
    double origin; /* the parameter is the distance from here, over the length */
    double length;
    double centre[MAX_COMPONENTS]; /* is taken off the rows and the pins */
    Pins pins;

    Table table;
    Source source; /* of the rows */
} Curve;

Status curve_create(Curve *curve, Source *input, const CurveSettings *settings);

void curve_free(Curve *curve);
