#include "geo/shape.h"

#include "base/core/memory.h"

#include <math.h>
#include <string.h>

enum { MOST_EDGES = 50000000, MOST_HALVINGS = 14, MOST_PERIODS = 1000 };

Status shape_add_edge(Shape *shape, Edge edge)
{
    if (shape->count == MOST_EDGES)
        return REFUSE("a feature has over %d edges; simplify it", MOST_EDGES);
    TRY(RESERVE(shape->edges, shape->capacity, shape->count + 1));
    shape->edges[shape->count++] = edge;
    return DRAPE_OK;
}

static double signed_area(const Edge *edges, int64_t count)
{
    double area = 0;
    for (const Edge *edge = edges; edge < edges + count; edge++)
        area += (edge->x0 - edge->x1) * (edge->y0 - edges->y0 + edge->y1 - edges->y0) / 2;
    return area;
}

Status shape_add_ring(Shape *shape, const double *points, int64_t count, bool is_hole)
{
    const int64_t first = shape->count;
    for (int64_t i = 0; i < count; i++) {
        const double *next = points + 2 * ((i + 1) % count);
        if (!isfinite(next[0]) || !isfinite(next[1]))
            return REFUSE("a polygon has a corner that is no number; mend it");
        TRY(shape_add_edge(shape, (Edge){points[2 * i], points[2 * i + 1], next[0], next[1]}));
    }
    if (count == 0 || (signed_area(shape->edges + first, count) < 0) == is_hole)
        return DRAPE_OK;
    for (Edge *edge = shape->edges + first; edge < shape->edges + shape->count; edge++)
        *edge = (Edge){edge->x1, edge->y1, edge->x0, edge->y0};
    return DRAPE_OK;
}

typedef struct Densifier {
    const Transform *transform;
    bool to_degrees;
    double tolerance;
    int least_halvings; /* the middle of a long edge can lie on its chord by chance */
    bool is_lost;
    Shape image;
} Densifier;

static void densifier_free(Densifier *densifier)
{
    shape_free(&densifier->image);
}

static double nearest_turn(const Densifier *densifier, double x, double near)
{
    return densifier->to_degrees ? near + remainder(x - near, 360) : x;
}

static Status densify_edge(Densifier *densifier, Edge edge, Edge image, int halvings)
{
    const double middle[2] = {(edge.x0 + edge.x1) / 2, (edge.y0 + edge.y1) / 2};
    double x = middle[0];
    double y = middle[1];
    transform_apply(densifier->transform, &x, &y, 1);
    densifier->is_lost = densifier->is_lost || !isfinite(x + image.x0 + image.x1);
    if (densifier->is_lost)
        return DRAPE_OK;
    x = nearest_turn(densifier, x, image.x0);
    image.x1 = nearest_turn(densifier, image.x1, x);
    const double deviation = hypot(x - (image.x0 + image.x1) / 2, y - (image.y0 + image.y1) / 2);
    if (halvings == MOST_HALVINGS ||
        (halvings >= densifier->least_halvings && deviation <= densifier->tolerance))
        return shape_add_edge(&densifier->image, image);
    TRY(densify_edge(densifier, (Edge){edge.x0, edge.y0, middle[0], middle[1]},
                     (Edge){image.x0, image.y0, x, y}, halvings + 1));
    return densify_edge(densifier, (Edge){middle[0], middle[1], edge.x1, edge.y1},
                        (Edge){x, y, image.x1, image.y1}, halvings + 1);
}

/* An outline that goes once round the globe has a pole on its left. */
static Status close_at_pole(Shape *shape)
{
    double turn = 0;
    for (int64_t i = 0; i < shape->count; i++)
        turn += shape->edges[i].x1 - shape->edges[i].x0;
    const double side = copysign(1, turn);
    return fabs(turn) < 180 ? DRAPE_OK
                            : shape_add_edge(shape, (Edge){180 * side, 90 * side, -180 * side, 90 * side});
}

Status shape_transform(Shape *shape, const Transform *transform, bool to_degrees, double tolerance)
{
    SCOPED(densifier_free)
    Densifier densifier = {transform, to_degrees, tolerance, shape->count < 1000 ? 3 : 0, false, {0}};
    for (int64_t i = 0; i < shape->count && !densifier.is_lost; i++) {
        Edge image = shape->edges[i];
        transform_apply(transform, &image.x0, &image.y0, 1);
        transform_apply(transform, &image.x1, &image.y1, 1);
        TRY(densify_edge(&densifier, shape->edges[i], image, 0));
    }
    if (to_degrees)
        TRY(close_at_pole(&densifier.image));
    shape_free(shape);
    /* What holds the far pole of a projection turns inside out. */
    if (densifier.is_lost || signed_area(densifier.image.edges, densifier.image.count) < 0)
        return DRAPE_OK;
    *shape = densifier.image;
    densifier.image = (Shape){0};
    return DRAPE_OK;
}

/* The whole periods by which a range can move and still touch the region. */
static Status find_shifts(const Interval *region, double low, double high, int turns[2])
{
    turns[0] = turns[1] = 0;
    if (region->period == 0)
        return DRAPE_OK;
    const double first = ceil((region->low - high) / region->period - 1e-6);
    const double last = floor((region->high - low) / region->period + 1e-6);
    if (fmax(fabs(first), fabs(last)) > MOST_PERIODS) {
        return REFUSE(
            "reaches over %d periods from the model; check its system, or name that with --mask-crs",
            MOST_PERIODS);
    }
    turns[0] = (int)first;
    turns[1] = (int)last;
    return DRAPE_OK;
}

static void widen_extent(const Shape *shape, double extent[4])
{
    for (const Edge *edge = shape->edges; edge < shape->edges + shape->count; edge++) {
        extent[0] = fmin(extent[0], fmin(edge->x0, edge->x1));
        extent[1] = fmax(extent[1], fmax(edge->x0, edge->x1));
        extent[2] = fmin(extent[2], fmin(edge->y0, edge->y1));
        extent[3] = fmax(extent[3], fmax(edge->y0, edge->y1));
    }
}

/* Along x each edge may move alone. Along y all must move together, for those above the region count too. */
Status shape_repeat(Shape *shape, const Interval region[2])
{
    shape->area = signed_area(shape->edges, shape->count);
    if (shape->count == 0 || (region[0].period == 0 && region[1].period == 0))
        return DRAPE_OK;
    SCOPED(shape_free) Shape single = *shape;
    *shape = (Shape){.area = single.area};
    double extent[4] = {INFINITY, -INFINITY, INFINITY, -INFINITY};
    int y_shifts[2];
    widen_extent(&single, extent);
    TRY(find_shifts(&region[1], extent[2], extent[3], y_shifts));
    for (const Edge *edge = single.edges; edge < single.edges + single.count; edge++) {
        int turns[2];
        TRY(find_shifts(&region[0], fmin(edge->x0, edge->x1), fmax(edge->x0, edge->x1), turns));
        for (int j = y_shifts[0]; j <= y_shifts[1]; j++) {
            for (int i = turns[0]; i <= turns[1]; i++) {
                const double dx = i * region[0].period;
                const double dy = j * region[1].period;
                TRY(shape_add_edge(shape,
                                   (Edge){edge->x0 + dx, edge->y0 + dy, edge->x1 + dx, edge->y1 + dy}));
            }
        }
    }
    return DRAPE_OK;
}

void shape_free(Shape *shape)
{
    free(shape->edges);
    *shape = (Shape){0};
}

Status shapes_add(Shapes *shapes, const char *name)
{
    SCOPED(text_free) Text decoded = {0};
    if (name && name[0] != '\0')
        text_add_decoded(&decoded, name, name + strlen(name));
    else
        text_add(&decoded, "%d", shapes->names.count + 1);
    TRY(RESERVE(shapes->items, shapes->capacity, shapes->names.count + 1));
    shapes->items[shapes->names.count] = (Shape){0};
    return words_add(&shapes->names, text_string(&decoded));
}

void shapes_extent(const Shapes *shapes, double extent[4])
{
    for (int k = 0; k < 4; k++)
        extent[k] = k % 2 == 0 ? INFINITY : -INFINITY;
    for (int i = 0; i < shapes->names.count; i++)
        widen_extent(&shapes->items[i], extent);
}

void shapes_free(Shapes *shapes)
{
    for (int i = 0; i < shapes->names.count; i++)
        shape_free(&shapes->items[i]);
    free(shapes->items);
    words_free(&shapes->names);
    text_free(&shapes->crs);
    *shapes = (Shapes){0};
}
