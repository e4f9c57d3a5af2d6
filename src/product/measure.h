/* What a product shows of a model: its value, a derivative, the change of one, the tilt of its surface,
 * or the amplitude of its season. Not collective. */
#pragma once

#include "geo/ground.h"
#include "input/source/grid_surface.h"
#include "model/model.h"

typedef enum MeasureKind { MEASURE_LINEAR, MEASURE_SLOPE, MEASURE_ASPECT, MEASURE_AMPLITUDE } MeasureKind;

typedef struct Measure {
    MeasureKind kind;
    int orders[MAX_AXES];
    bool is_change;
    double since;
    const char *since_text; /* as the user wrote it */
    GridSurface *reference; /* borrowed; added to the model, unless NULL */

    /* For a tilt. */
    Ground ground;
    double value_metres; /* 0 if the values are in the axes' unit */
    bool is_angle;       /* else the values are no lengths, and the slope is the size of their gradient */
} Measure;

static inline bool measure_is_tilt(const Measure *measure)
{
    return measure->kind == MEASURE_SLOPE || measure->kind == MEASURE_ASPECT;
}

/* A slope or an aspect. Refuses a model that lacks the axes for it. */
Status measure_create_tilt(Measure *measure, MeasureKind kind, const Frame *frame);

/* Its name and units. */
Quantity measure_quantity(const Measure *measure, const Frame *frame);

/* Whether it changes if a constant is added to the model's values. */
bool measure_feels_offset(const Measure *measure, const ModelHeader *header);

/* The model's, with the vertical system only where its numbers or its level still count from that. */
Crs measure_system(const Measure *measure, const ModelHeader *header);

/* A slope or an aspect, and how it changes with the derivatives by x and y. */
typedef struct Tilt {
    double value;
    double by[2];
} Tilt;

/* For a point in the rank's cells. */
Tilt measure_tilt(const Measure *measure, const Model *model, const double *point);
double measure_value(const Measure *measure, const Model *model, const double *point);
