/* Reading the features of a mask. Not collective. */
#pragma once

#include "geo/shape.h"
#include "input/text/text_file.h"

typedef struct ShapeRequest {
    const char *path;
    const char *field; /* that holds the names; NULL for "name" */
    bool in_degrees;   /* unless the file says otherwise */
} ShapeRequest;

/* The content decides the format. Features without an area are left out. `*is_geojson` tells of the one
 * format whose coordinates are degrees by default. */
Status shapes_read(Shapes *shapes, const ShapeRequest *request, bool *is_geojson);

/* ---- The formats ---- */

/* Columns of x and y, in the segments of GMT or between empty lines. `content` is all of `file`. */
Status shapes_read_text(Shapes *shapes, const ShapeRequest *request, const TextFile *file,
                        const Text *content);

Status shapes_read_geojson(Shapes *shapes, const ShapeRequest *request, const Text *content);

/* The cells that are neither 0 nor missing, with a feature for each value if those are a few
 * whole numbers. */
Status shapes_read_raster(Shapes *shapes, const ShapeRequest *request);
