/* The spatial part of a total: the weight of each coefficient of a time layer in the integral over a shape.
 * Not collective; each rank takes its own cells. */
#pragma once

#include "product/measure.h"
#include "product/polygon_quadrature.h"

typedef struct Basin {
    const Model *model;
    const Model *sum; /* whose slope is meant, if `model` is one of its terms; else NULL */
    const Measure *measure;
    Ground ground;
    Interval bounds[MAX_AXES]; /* of the spatial axes that no shape limits */
    Box layer;                 /* the model's box at one time */
    int counts[2];             /* of the nodes in a cell */

    double *weights; /* over the layer */
    double area;     /* on the ground, times the extent of any level */
    double flat_area;
    double total; /* of a slope */
} Basin;

/* Borrows the model and the measure. */
Status basin_create(Basin *basin, const Model *model, const Measure *measure,
                    const Interval bounds[MAX_AXES]);

/* For the weights of one term in the slope of a sum, which is integrated on the finest cells of the sum. */
Status basin_create_in_sum(Basin *basin, const Model *term, const Model *sum, const Measure *measure,
                           const Interval bounds[MAX_AXES]);

/* `shape` means nothing on one spatial axis. A slope is linearised at `time`. */
Status basin_weigh(Basin *basin, const Shape *shape, double time);

void basin_free(Basin *basin);
