/* The formats that drape reads. A new one is a Format, declared here and listed in reader.c. */
#pragma once

#include "geo/raster.h"
#include "input/reader.h"

extern const Format TEXT_FORMAT;
extern const Format NETCDF_FORMAT;
extern const Format LAS_FORMAT;
extern const Format RASTER_FORMAT;
extern const Format MEMORY_FORMAT;

const RasterShape *raster_reader_shape(const Reader *reader);

/* Whether GMT's node_offset makes the nodes of the grid the centres of cells. */
bool netcdf_reader_has_pixels(const Reader *reader);

/* Whether a file that starts so is a raster without a signature, by its name or a header file beside it. */
bool raster_is_bare_cells(const char *path, const unsigned char *head, int64_t length);
