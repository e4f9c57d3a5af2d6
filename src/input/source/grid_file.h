/* A NetCDF grid or a raster: its nodes, and its values as the rows of a source. */
#pragma once

#include "input/source/source.h"

typedef struct GridFile {
    Text path;                    /* without the variable */
    char variable[NAME_CAPACITY]; /* empty if the format's default is read */
    Source source;
    Box box;
    double *nodes[MAX_AXES]; /* rising or falling, with dated time in years */
    bool pixel;
    bool is_rotated; /* a raster whose rows run askew; its nodes then count its cells */
} GridFile;

typedef enum GridUse {
    GRID_VALUES,
    GRID_NODES_ONLY, /* so any of several variables will do */
    GRID_SURFACE     /* so a raster may be rotated */
} GridUse;

/* `name` is a path, or PATH?VARIABLE. `variable` may be NULL. Collective. */
Status grid_file_open(GridFile *grid, const Comm *comm, const char *name, const char *variable, GridUse use);

/* The nearest node. */
int64_t grid_file_index(const GridFile *grid, int axis, double position);

/* Where the cell round a node starts; the last one ends at `box.high`. */
double grid_file_edge(const GridFile *grid, int axis, int64_t index);

void grid_file_free(GridFile *grid);
