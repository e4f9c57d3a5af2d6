/* A tensor product of axes. */
#pragma once

#include "spline/axis.h"

typedef struct Space {
    int count;
    bool timed;    /* the last axis is time */
    bool is_curve; /* the last axis has degree 0 and a cell for each component, and no penalty crosses it */
    Axis axes[MAX_AXES]; /* those past `count` hold one constant */
} Space;

/* Fills the unused axes, once the used ones are made. */
Status space_complete(Space *space);

/* Turns a space of one axis into that of a curve. Component k is the cell from k to k + 1. */
Status space_add_components(Space *space, int components);

/* Of a space that is no curve's. */
Status space_copy(Space *copy, const Space *space);

void space_free(Space *space);

static inline int space_spatial_axes(const Space *space)
{
    return space->count - space->timed - space->is_curve;
}

/* Whether the equations are a narrow band. */
static inline bool space_is_line(const Space *space)
{
    return space->count - space->is_curve == 1;
}

/* The number of distinct coefficients, as a double, which cannot overflow. */
double space_size(const Space *space);

/* The indices of the distinct coefficients. */
Box space_coefficients(const Space *space);

/* The indices of the spans. */
Box space_cells(const Space *space);

/* The spline at one point of the region, from the coefficients over `box`.
 * `derivative` is an order per axis. */
double space_evaluate(const Space *space, const Box *box, const double *coefficients, const double *point,
                      const int *derivative);
