/* A model's values on a lattice, as a flat CF grid, a GeoTIFF or a table. The ranks take its pieces in turn,
 * so a grid may be far larger than memory. Collective. */
#pragma once

#include "model/lattice.h"
#include "output/target.h"

typedef struct GridJob {
    const Options *options;
    const ModelFile *model;
    const Lattice *lattice;
    int derivative[MAX_AXES];
} GridJob;

Status grid_write(const GridJob *job, const Target *target);
