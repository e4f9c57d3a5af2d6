/* Which places lie within --max-distance of the data, judged by the bins that held any. Not collective. */
#pragma once

#include "geo/ground.h"
#include "model/model_file.h"

/* A row of bins, and how far along x its data reach at the present y. */
typedef struct RowReach {
    int64_t row;
    double reach;
} RowReach;

typedef struct DistanceMask {
    DataMask data_mask;
    Interval region[2];
    double distance; /* in the axes' units */
    bool on_sphere;  /* then in degrees of arc */

    /* For the present y: how far up the bins until each one reach, and how far down those from it on. */
    double *upward;
    double *downward;
    RowReach *rows;
    uint32_t *seen;
} DistanceMask;

/* Reads the data mask of the model, and refuses a model that has none. `distance` is above 0, in the units of
 * the axes. For longitude and latitude it is in degrees of arc. */
Status distance_mask_create(DistanceMask *distance_mask, const ModelFile *file, double distance);

/* For coordinates in the region. On a single axis y means nothing. */
void distance_mask_move_to(const DistanceMask *distance_mask, double y);
bool distance_mask_holds(const DistanceMask *distance_mask, double x);

void distance_mask_free(DistanceMask *distance_mask);
