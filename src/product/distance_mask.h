/* Which places lie within --max-distance of the data, judged by the bins that held any. Not collective. */
#pragma once

#include "base/core/options.h"
#include "geo/ground.h"
#include "model/model.h"

/* A row of bins, and how far along x its data reach at the present y. */
typedef struct RowReach {
    int64_t row;
    double reach;
} RowReach;

typedef struct DistanceMask {
    DataMask data_mask;
    Interval region[2];
    double distance; /* in the axes' units; 0 without the option */
    bool on_sphere;  /* then in degrees of arc */

    /* For the present y: how far up the bins until each one reach, and how far down those from it on. */
    double *upward;
    double *downward;
    RowReach *rows;
    uint32_t *seen;
} DistanceMask;

Status distance_mask_create(DistanceMask *distance_mask, const NcFile *file, const ModelHeader *header,
                            const Options *options);

/* For coordinates in the region. On a single axis y means nothing. */
void distance_mask_move_to(const DistanceMask *distance_mask, double y);
bool distance_mask_holds(const DistanceMask *distance_mask, double x);

void distance_mask_free(DistanceMask *distance_mask);
