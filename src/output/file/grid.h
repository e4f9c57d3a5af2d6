/* A field on a lattice, as a flat CF grid, a GeoTIFF or a table. The ranks take its pieces in turn,
 * so a grid may be far larger than memory. Collective. */
#pragma once

#include "output/file/target.h"
#include "product/field.h"

typedef struct GridJob {
    Field *field;
    const Lattice *lattice;
} GridJob;

/* Prepares the field, once the output is known to be possible. */
Status grid_write(const GridJob *job, const Target *target);
