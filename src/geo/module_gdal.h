/* The table of the module that wraps GDAL; raster.h is its interface. */
#pragma once

#include "base/core/module.h"
#include "geo/raster.h"

typedef struct GdalModule {
    void *(*open)(const char *path, RasterShape *shape, Complaint *complaint);
    RasterBand (*band)(void *dataset, int band);
    bool (*read)(void *dataset, int band, const Box *window, double *values, Complaint *complaint);
    void *(*create)(const char *path, const RasterShape *shape, const char *history, Complaint *complaint);
    void (*name_band)(void *dataset, int band, const RasterBand *description);
    bool (*write)(void *dataset, int band, const Box *window, double *values, Complaint *complaint);
    bool (*close)(void *dataset, Complaint *complaint);
} GdalModule;
