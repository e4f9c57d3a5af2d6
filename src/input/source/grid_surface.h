/* The smooth surface through the cells of a raster or a NetCDF grid, at points in any coordinate system.
 *
 * It is the bicubic Hermite interpolant whose slopes are three-point differences, which on even nodes is
 * Keys's cubic convolution. It has continuous first derivatives, and reproduces quadratics; beside holes and
 * edges it reproduces planes. It exists over the valid cells, each of which reaches halfway to the next node.
 */
#pragma once

#include "input/source/grid_tiles.h"

typedef struct GridSurface {
    const Comm *comm;
    GridFile grid;
    GridWindows windows;
    GridTiles tiles;
    Transform transform; /* from the system of the points to that of the grid */
    double affine[2][3]; /* from there to the axes of the tiles: a constant, and the factors of x and y */
    double nudge;        /* a small step of the points, by which the transform is differentiated */
    double scale;        /* from the unit of the grid to that of the points' values */

    bool has_hit; /* some point on this rank had a value */
    bool has_missed;
    Status status; /* the first failure to read, after which all values are NaN */
} GridSurface;

/* `name` is a path, or PATH?VARIABLE. `frame` describes the points; where it or the grid names no system, the
 * two are taken to share one. The surface points into itself, so it must not be moved. Collective. */
Status grid_surface_open(GridSurface *surface, const Comm *comm, const char *name, const Frame *frame);

/* NaN where the grid does not cover the point. The caller checks `status` after a batch. Not collective. */
double grid_surface_value(GridSurface *surface, const double point[2]);

/* The same for the derivatives by the two coordinates of the point. */
void grid_surface_gradient(GridSurface *surface, const double point[2], double gradient[2]);

/* Refuses a grid that has covered none of the points so far, if there were any. Collective. */
Status grid_surface_check_coverage(const GridSurface *surface);

void grid_surface_free(GridSurface *surface);
