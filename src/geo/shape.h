/* Areas of the plane, as their directed edges in any order, with the inside on the left. Not collective.
 *
 * A point is inside if more of the edges above it run toward low x than toward high x. That rule needs no
 * rings, so it serves the outline of a raster too, and longitudes may jump between one edge and the next. */
#pragma once

#include "base/core/text.h"
#include "geo/crs.h"
#include "spline/interval.h"

typedef struct Edge {
    double x0;
    double y0;
    double x1;
    double y1;
} Edge;

typedef struct Shape {
    Edge *edges;
    int64_t count;
    int64_t capacity;
    double area; /* in the plane, as it was before shape_repeat */
} Shape;

Status shape_add_edge(Shape *shape, Edge edge);

/* `points` holds x and y in turn. The ring may run either way, and need not repeat its first point. */
Status shape_add_ring(Shape *shape, const double *points, int64_t count, bool is_hole);

/* Cuts the edges until they follow their images to within `tolerance`. Leaves the shape empty if the target
 * system cannot show it. */
Status shape_transform(Shape *shape, const Transform *transform, bool to_degrees, double tolerance);

/* Sets its area, and on axes that wrap round replaces the edges by all their copies that meet the region. */
Status shape_repeat(Shape *shape, const Interval region[2]);

void shape_free(Shape *shape);

/* The features of a file. */
typedef struct Shapes {
    Words names;
    Shape *items;
    int64_t capacity;
    Text crs; /* the definition that the file gives, if any */
} Shapes;

/* Starts a feature. Without a name it is called by its number. */
Status shapes_add(Shapes *shapes, const char *name);

static inline Shape *shapes_last(const Shapes *shapes)
{
    return &shapes->items[shapes->names.count - 1];
}

/* The lowest and highest x, and then y. */
void shapes_extent(const Shapes *shapes, double extent[4]);

void shapes_free(Shapes *shapes);
