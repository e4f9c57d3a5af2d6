/* A lattice as a GeoTIFF, north up, with a pixel round each node. Each layer has a band for each level and
 * time. Rank 0 writes, taking the other ranks' pieces in turn. Collective. */
#pragma once

#include "geo/raster.h"
#include "model/lattice.h"
#include "output/file/target.h"

typedef struct GeoTiff {
    const Target *target;
    const Lattice *lattice;
    Raster raster;
    double *received;
    int64_t capacity;
} GeoTiff;

Status geotiff_begin(GeoTiff *tiff, const Target *target, const Lattice *lattice, const Frame *frame,
                     const Quantity *layers, int layer_count, const char *history);

/* Each rank gives one piece, which may be empty. */
Status geotiff_put(GeoTiff *tiff, int layer, const Box *piece, double *values);

Status geotiff_finish(GeoTiff *tiff);
void geotiff_free(GeoTiff *tiff);
