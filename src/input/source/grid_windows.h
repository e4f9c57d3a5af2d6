/* Any rectangle of the cells of a grid with two axes, in the order in which its file holds them.
 * Not collective. */
#pragma once

#include "geo/raster.h"
#include "input/netcdf/netcdf_rows.h"
#include "input/source/grid_file.h"

/* A reader delivers only whole pieces, so this has a handle of its own on the file. */
typedef struct GridWindows {
    int column;         /* of the value */
    bool is_transposed; /* y runs fastest */
    Raster raster;
    Reader variables; /* these three are for NetCDF */
    Catalog catalog;
    NetcdfRows rows;
} GridWindows;

/* Borrows the grid. The result points into itself, so it must not be moved. */
Status grid_windows_open(GridWindows *windows, GridFile *grid);

/* Values come unpacked, and NaN where they are missing. */
Status grid_windows_read(GridWindows *windows, const Box *window, double *values);

void grid_windows_free(GridWindows *windows);
