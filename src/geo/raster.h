/* Rasters, through GDAL, which is loaded on first use. Paths are those of local files. Not collective. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

typedef struct RasterShape {
    int64_t width;
    int64_t height;
    int bands;
    int64_t block_height; /* the rows that are stored together */
    /* The corner of column i and row j is at x = [0] + [1] i + [2] j, y = [3] + [4] i + [5] j. */
    double geotransform[6];
    bool is_warped;       /* by control points or a sensor model, for which no geotransform can stand */
    const char *crs;      /* a definition, or "" */
    const char *vertical; /* that of a vertical system or datum among its metadata, or "" */
} RasterShape;

typedef struct RasterBand {
    const char *name;
    const char *units;
    bool is_single; /* in single precision */
    double step;    /* the scale of a band of integers; else 0 */
    double origin;
} RasterBand;

/* The strings of an open raster last until it is freed. */
typedef struct Raster {
    const char *name; /* for messages; borrowed */
    RasterShape shape;
    void *dataset;
} Raster;

Status raster_open(Raster *raster, const char *path, const char *name);

/* Bands count from 0. */
RasterBand raster_band(const Raster *raster, int band);

/* Axis 0 of a window holds the columns, axis 1 the rows. Values come unpacked, and NaN where
 * they are masked. */
Status raster_read(const Raster *raster, int band, const Box *window, double *values);

/* A GeoTIFF of doubles, with NaN for no data. */
Status raster_create(Raster *raster, const char *path, const char *name, const RasterShape *shape,
                     const char *history);
void raster_name_band(const Raster *raster, int band, const RasterBand *description);
Status raster_write(const Raster *raster, int band, const Box *window, double *values);
Status raster_close(Raster *raster);

void raster_free(Raster *raster);
