/* Declared in shape_file.h. */
#include "input/shape/shape_file.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "input/text/text_field.h"

#include <jansson.h>
#include <string.h>
#include <strings.h>

static void json_release(json_t **json)
{
    json_decref(*json);
}

static bool has_type(const json_t *object, const char *types)
{
    const char *type = json_string_value(json_object_get(object, "type"));
    return type && string_is_one_of(type, types);
}

static Status refuse_coordinates(void)
{
    return REFUSE("its coordinates are not rings of [x, y]; mend it");
}

static Status add_ring(Shape *shape, const json_t *ring, bool is_hole)
{
    const int64_t count = (int64_t)json_array_size(ring);
    SCOPED_MEMORY double *points = NULL;
    if (!json_is_array(ring))
        return refuse_coordinates();
    TRY(ALLOCATE(points, 2 * count));
    for (int64_t i = 0; i < 2 * count; i++) {
        const json_t *number = json_array_get(json_array_get(ring, (size_t)i / 2), (size_t)i % 2);
        if (!json_is_number(number))
            return refuse_coordinates();
        points[i] = json_number_value(number);
    }
    return shape_add_ring(shape, points, count, is_hole);
}

static Status add_polygon(Shape *shape, const json_t *rings)
{
    if (!json_is_array(rings))
        return refuse_coordinates();
    for (size_t i = 0; i < json_array_size(rings); i++)
        TRY(add_ring(shape, json_array_get(rings, i), i > 0));
    return DRAPE_OK;
}

/* Drawings hold their outlines as closed lines. */
static Status add_line(Shape *shape, const json_t *line)
{
    const size_t count = json_array_size(line);
    const bool is_closed = count > 3 && json_equal(json_array_get(line, 0), json_array_get(line, count - 1));
    return is_closed ? add_ring(shape, line, false) : DRAPE_OK;
}

static Status add_geometry(Shape *shape, const json_t *geometry)
{
    const json_t *coordinates = json_object_get(geometry, "coordinates");
    const json_t *parts = json_object_get(geometry, "geometries");
    if (has_type(geometry, "Polygon"))
        return add_polygon(shape, coordinates);
    if (has_type(geometry, "LineString"))
        return add_line(shape, coordinates);
    if (coordinates && !has_type(geometry, "MultiPolygon|MultiLineString|Point|MultiPoint"))
        return REFUSE("its geometry has no type that GeoJSON knows; write \"type\": \"Polygon\"");
    for (size_t i = 0; has_type(geometry, "MultiPolygon") && i < json_array_size(coordinates); i++)
        TRY(add_polygon(shape, json_array_get(coordinates, i)));
    for (size_t i = 0; has_type(geometry, "MultiLineString") && i < json_array_size(coordinates); i++)
        TRY(add_line(shape, json_array_get(coordinates, i)));
    for (size_t i = 0; i < json_array_size(parts); i++)
        TRY(add_geometry(shape, json_array_get(parts, i)));
    return DRAPE_OK;
}

static const json_t *find_property(const json_t *feature, const char *field)
{
    json_t *properties = json_object_get(feature, "properties");
    const json_t *found = json_object_get(properties, field);
    for (void *at = json_object_iter(properties); at && !found; at = json_object_iter_next(properties, at))
        found = strcasecmp(json_object_iter_key(at), field) == 0 ? json_object_iter_value(at) : NULL;
    return found;
}

static Status add_feature(Shapes *shapes, const json_t *feature, const char *field)
{
    const json_t *name = find_property(feature, field ? field : "name");
    if (field && name == NULL)
        return REFUSE("has no property '%s'; check --mask-name", field);
    name = name ? name : json_object_get(feature, "id");
    char number[NUMBER_CAPACITY];
    number_format(json_number_value(name), number);
    TRY(shapes_add(shapes, json_is_number(name) ? number : json_string_value(name)));
    const json_t *geometry = json_object_get(feature, "geometry");
    return add_geometry(shapes_last(shapes), geometry ? geometry : feature);
}

/* Line by line, for text_add_decoded makes blanks of line ends. */
static void add_as_utf8(Text *text, const Text *content)
{
    for (const char *line = content->data; line < content->data + content->length;) {
        const char *end = line_end(line);
        text_add_decoded(text, line, end);
        text_add(text, "\n");
        line = after_line_end(end);
    }
}

static Status parse(const char *path, const Text *content, json_t **document)
{
    json_error_t error;
    *document = json_loadb(content->data, (size_t)content->length, JSON_DECODE_INT_AS_REAL, &error);
    if (*document == NULL && json_error_code(&error) == json_error_invalid_utf8) {
        SCOPED(text_free) Text decoded = {0};
        add_as_utf8(&decoded, content);
        TRY(decoded.status);
        *document = json_loadb(decoded.data, (size_t)decoded.length, JSON_DECODE_INT_AS_REAL, &error);
    }
    return *document ? DRAPE_OK : REFUSE("%s, line %d: %s; mend the GeoJSON", path, error.line, error.text);
}

Status shapes_read_geojson(Shapes *shapes, const ShapeRequest *request, const Text *content)
{
    SCOPED(json_release) json_t *document = NULL;
    TRY(parse(request->path, content, &document));
    const char *crs = NULL;
    if (json_unpack(document, "{s{s{ss}}}", "crs", "properties", "name", &crs) == 0)
        text_add(&shapes->crs, "%s", crs);
    const json_t *features = json_object_get(document, "features");
    if (features == NULL)
        return error_locate(add_feature(shapes, document, request->field), "%s", request->path);
    for (size_t i = 0; i < json_array_size(features); i++)
        TRY(error_locate(add_feature(shapes, json_array_get(features, i), request->field), "%s, feature %zu",
                         request->path, i + 1));
    return DRAPE_OK;
}
