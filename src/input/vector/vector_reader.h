/* The format of layers of points: shapefiles, GeoPackages, GeoJSON and others that GDAL reads. */
#pragma once

#include "input/table/reader.h"

extern const Format VECTOR_FORMAT;
