/* The cells of a grid in square tiles, which are read on demand into a direct-mapped cache of at most 50 MB.
 * Not collective.
 *
 * A tile has a halo, in which the values are extrapolated linearly two cells into holes and past the edges.
 * So every valid cell has the 5 x 5 values round it, and they are the same in each tile that holds them. */
#pragma once

#include "input/source/grid_windows.h"

enum { TILE_CORE = 64, TILE_HALO = 5, TILE_SIDE = TILE_CORE + 2 * TILE_HALO, CACHE_SIDE = 32 };

/* One axis of the grid, continued past its ends. */
typedef struct GridAxis {
    const double *nodes; /* rising or falling */
    int64_t count;
    double turn;    /* 360 on a longitude, else 0 */
    int64_t period; /* the cells in a turn, if the grid goes round; else 0 */
} GridAxis;

GridAxis grid_axis_of(const double *nodes, int64_t count, double turn);

/* The position of any index. */
double grid_axis_node(const GridAxis *axis, int64_t index);

typedef struct GridTile {
    bool is_loaded;
    int64_t first[2]; /* the first cell of its core */
    bool is_valid[TILE_CORE][TILE_CORE];
    double values[TILE_SIDE * TILE_SIDE];
} GridTile;

typedef struct GridTiles {
    GridWindows *windows;
    GridAxis axes[2];
    GridTile *cache[CACHE_SIDE][CACHE_SIDE];
} GridTiles;

/* Points at the value of a cell, whose neighbours lie 1 and TILE_SIDE away; or gives NULL for a missing one.
 * The pointer lasts until the next call. */
Status grid_tiles_find(GridTiles *tiles, const int64_t cell[2], const double **value);

void grid_tiles_free(GridTiles *tiles);
