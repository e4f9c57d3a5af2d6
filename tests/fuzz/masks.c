/* Any mask of text or GeoJSON is refused by name, or gives rings that close, also after they
 * are untangled. */
#include "target.h"

#include "input/shape/shape_file.h"
#include "product/outline.h"

#include <math.h>
#include <string.h>

bool fuzz_seed(int number, Text *seed)
{
    static const char *const seeds[] = {
        "> -Lbasin\n1 1\n9 9\n9 1\n1 9\n> -Ph\n2 4\n3 5\n2 6\n\n4,4\n5,4\n5,5\nNaN NaN\n",
        "Outlines\r\nname;lat;lon\r\nA;1,5;2\r\nA;3;2\r\nA;3;7\r\n\"B b\";0;0\r\n\"B b\";0;4\r\n\"B "
        "b\";4;4\r\n",
        "# @VGMT1.0 @GPOLYGON\n# @Nid|name\n>\n# @D1|\"a|b\"\n# @P\n0 0\n4 0\n4 4\n>\n# @H\n2 1\n3 1\n3 2\n",
        "{\"type\":\"FeatureCollection\",\"features\":[{\"id\":4,\"properties\":{\"name\":\"\xD8\"},"
        "\"geometry\":"
        "{\"type\":\"MultiPolygon\",\"coordinates\":[[[[0,0],[4,0],[4,4],[0,0]]],[[[1,1],[5,1],[2,7]]]]}}]}",
        "{\"type\":\"GeometryCollection\",\"geometries\":[{\"type\":\"LineString\",\"coordinates\":"
        "[[0,0],[4,0,9],[4,4],[0,0]]}]}"};
    if (number < COUNT_OF(seeds))
        text_add(seed, "%s", seeds[number]);
    return number < COUNT_OF(seeds);
}

/* Other inputs would go to GDAL. */
static bool is_own_format(const uint8_t *data, size_t size)
{
    return is_taken_for_text(data, size) && !memchr(data, '<', size) && !memchr(data, '\x1e', size);
}

/* Closed rings go as far toward low x as toward high x. */
static void require_closed(const Shape *shape)
{
    double balance = 0;
    double magnitude = 0;
    for (const Edge *edge = shape->edges; edge < shape->edges + shape->count; edge++) {
        balance += edge->x1 - edge->x0;
        magnitude += fabs(edge->x0) + fabs(edge->x1);
    }
    REQUIRE(fabs(balance) <= 1e-9 * magnitude);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const Interval plane = {.low = -1e6, .high = 1e6};
    if (!is_own_format(data, size))
        return 0;
    SCOPED(shapes_free) Shapes shapes = {0};
    const ShapeRequest request = {.path = file_holding(data, size)};
    bool is_geojson = false;
    if (!accepted(shapes_read(&shapes, &request, &is_geojson), request.path))
        return 0;
    const bool is_planar = shapes.crs.length == 0;
    for (int i = 0; i < shapes.names.count && is_planar; i++) {
        double tangled = 0;
        require_closed(&shapes.items[i]);
        REQUIRE(outline_untangle(&shapes.items[i], &plane, &tangled) == DRAPE_OK);
        require_closed(&shapes.items[i]);
    }
    return 0;
}
