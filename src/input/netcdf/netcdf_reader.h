/* The format of NetCDF and HDF5 files. */
#pragma once

#include "input/table/reader.h"

extern const Format NETCDF_FORMAT;

/* Whether GMT's node_offset makes the nodes of the grid the centres of cells. */
bool netcdf_reader_has_pixels(const Reader *reader);
