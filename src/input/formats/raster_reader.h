/* The format of the rasters that GDAL reads. */
#pragma once

#include "geo/raster.h"
#include "input/table/reader.h"

extern const Format RASTER_FORMAT;

const RasterShape *raster_reader_shape(const Reader *reader);

/* Whether a file that starts so is a raster without a signature, by its name or a header file beside it. */
bool raster_is_bare_cells(const char *path, const unsigned char *head, int64_t length);
