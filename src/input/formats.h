/* The formats that drape reads. A new one is a Format, declared here and listed in reader.c. */
#pragma once

#include "input/reader.h"

extern const Format TEXT_FORMAT;
extern const Format NETCDF_FORMAT;
extern const Format LAS_FORMAT;
extern const Format RASTER_FORMAT;
extern const Format MEMORY_FORMAT;
