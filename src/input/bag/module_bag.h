/* The table of the module that reads the refinements of a BAG, through GDAL's driver of HDF5 arrays. They are
 * compound arrays without a named type, which the NetCDF library does not see. */
#pragma once

#include "base/core/module.h"

#include <stdbool.h>
#include <stdint.h>

/* How a cell of the coarse grid is refined. */
typedef struct Refinement {
    double first_node; /* its place among all nodes */
    double counts[2];  /* of nodes along x and y; 0 if it is not refined */
    double steps[2];
    double offsets[2]; /* of the south-west node from that corner of the cell */
} Refinement;

typedef struct BagNode {
    double elevation;
    double uncertainty;
} BagNode;

typedef struct BagShape {
    int64_t columns; /* of the coarse grid */
    int64_t rows;
    int64_t nodes;    /* 0 in a BAG of one resolution */
    double corner[2]; /* in the south-west */
    double spacing[2];
    char *crs; /* NULL if it has none; lasts while the file is open */
} BagShape;

/* Within the module: fills in the corner, the spacing and the system. */
bool bag_read_place(const char *metadata, BagShape *shape);

typedef struct BagFile BagFile;

typedef struct BagModule {
    BagFile *(*open)(const char *path, BagShape *shape, Complaint *complaint);

    /* Rows count from the south. */
    bool (*read_row)(BagFile *file, int64_t row, int64_t columns, Refinement *cells, Complaint *complaint);

    bool (*read_nodes)(BagFile *file, int64_t first, int64_t count, BagNode *nodes, Complaint *complaint);
    void (*close)(BagFile *file);
} BagModule;
