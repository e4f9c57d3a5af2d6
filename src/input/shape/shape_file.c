#include "input/shape/shape_file.h"

#include "base/core/memory.h"
#include "geo/module_ogr.h"
#include "input/formats/formats.h"

#include <limits.h>
#include <string.h>
#include <sys/stat.h>

enum { HEAD_BYTES = 4096, MOST_TEXT_MB = 64, MOST_GEOJSON_MB = 2048 };

typedef struct Collector {
    Shapes *shapes;
    const ShapeRequest *request;
    Status status;
} Collector;

static bool take_system(void *context, const char *definition)
{
    Collector *collector = context;
    Text *crs = &collector->shapes->crs;
    if (crs->length == 0)
        text_add(crs, "%s", definition);
    else if (strcmp(text_string(crs), definition) != 0)
        collector->status = REFUSE("its layers are in different systems; take one out with ogr2ogr");
    return collector->status == DRAPE_OK;
}

static Status start_feature(Shapes *shapes, const char *field, const char *name)
{
    if (field && name == NULL)
        return REFUSE("has no field '%s'; check --mask-name with ogrinfo", field);
    return shapes_add(shapes, name);
}

static bool take_feature(void *context, const char *name)
{
    Collector *collector = context;
    collector->status = start_feature(collector->shapes, collector->request->field, name);
    return collector->status == DRAPE_OK;
}

static bool take_ring(void *context, const double *points, int64_t count, bool is_hole)
{
    Collector *collector = context;
    collector->status = shape_add_ring(shapes_last(collector->shapes), points, count, is_hole);
    return collector->status == DRAPE_OK;
}

/* GDAL takes some relative names for addresses or connections, and an absolute path of a real file never. */
static Status read_through_gdal(Shapes *shapes, const ShapeRequest *request, bool is_zipped)
{
    static const void *table;
    char absolute[PATH_MAX];
    TRY(module_load("ogr", "GDAL", &table));
    if (realpath(request->path, absolute) == NULL || strncmp(absolute, "/vsi", 4) == 0)
        return REFUSE("GDAL cannot open this path; move the file");
    SCOPED(text_free) Text path = {0};
    text_add(&path, is_zipped ? "/vsizip/{%s}" : "%s", absolute);
    Collector collector = {shapes, request, DRAPE_OK};
    const ShapeSink sink = {&collector, take_system, take_feature, take_ring};
    Complaint complaint;
    if (((const OgrModule *)table)
            ->read(text_string(&path), request->field ? request->field : "name", &sink, &complaint))
        return DRAPE_OK;
    TRY(collector.status);
    return REFUSE("cannot read its polygons: %s; fetch or make it again, with the files that go with it",
                  complaint.text);
}

static bool is_other_text(const char *path, const char *start)
{
    return *start == '<' || *start == '\x1e' || string_ends_with(path, ".mif") ||
           string_ends_with(path, ".tab") || string_ends_with(path, ".dxf") ||
           string_ends_with(path, ".geojsonl") ||
           (*start == '{' && (strstr(start, "\"Topology\"") || strstr(start, "\"esriGeometry")));
}

static Status load_text(const TextFile *file, int most_megabytes, Text *content)
{
    char beyond = 0;
    int64_t got = 0;
    TRY(bytes_read(file->bytes, (int64_t)most_megabytes << 20, 1, &beyond, &got));
    if (got > 0)
        return REFUSE("%s: is over %d MB of text; save it as a GeoPackage", file->bytes->path,
                      most_megabytes);
    return text_file_read(file, 0, text_file_length(file), content);
}

/* `*is_for_gdal` is set if it is neither columns nor GeoJSON. */
static Status read_own_text(Shapes *shapes, const ShapeRequest *request, Bytes *bytes, bool *is_geojson,
                            bool *is_for_gdal)
{
    TextFile file;
    SCOPED(text_free) Text text = {0};
    TRY(text_file_open(&file, bytes, NULL));
    TRY(text_file_read(&file, 0, HEAD_BYTES, &text));
    const char *start = text.data + strspn(text.data, " \t\r\n");
    *is_for_gdal = is_other_text(request->path, start);
    if (*is_for_gdal)
        return DRAPE_OK;
    *is_geojson = *start == '{';
    text_clear(&text);
    TRY(load_text(&file, *is_geojson ? MOST_GEOJSON_MB : MOST_TEXT_MB, &text));
    return *is_geojson ? shapes_read_geojson(shapes, request, &text)
                       : shapes_read_text(shapes, request, &file, &text);
}

static Status read_file(Shapes *shapes, const ShapeRequest *request, bool *is_geojson)
{
    SCOPED(bytes_free) Bytes bytes = {0};
    unsigned char head[HEAD_BYTES + 1] = {0};
    int64_t length = 0;
    TRY(bytes_open(&bytes, request->path, NO_DESCRIPTOR));
    TRY(bytes_unpack(&bytes, HEAD_BYTES, head, &length));
    if (NETCDF_FORMAT.recognise(head, length) || RASTER_FORMAT.recognise(head, length))
        return shapes_read_raster(shapes, request);
    const bool is_text =
        TEXT_FORMAT.recognise(head, length) && !raster_is_bare_cells(request->path, head, length);
    const bool is_zipped = memcmp(head, "PK\x03\x04", 4) == 0;
    bool is_for_gdal = true;
    if (is_text && !is_zipped)
        TRY(read_own_text(shapes, request, &bytes, is_geojson, &is_for_gdal));
    if (is_for_gdal)
        TRY(error_locate(read_through_gdal(shapes, request, is_zipped), "%s", request->path));
    return shapes->names.count == 0 && !is_zipped && !is_text ? shapes_read_raster(shapes, request)
                                                              : DRAPE_OK;
}

static Status read_by_content(Shapes *shapes, const ShapeRequest *request, bool *is_geojson)
{
    struct stat facts;
    const bool exists = stat(request->path, &facts) == 0;
    if (!exists && strchr(request->path, '?'))
        return shapes_read_raster(shapes, request);
    if (exists && S_ISDIR(facts.st_mode))
        return error_locate(read_through_gdal(shapes, request, false), "%s", request->path);
    return read_file(shapes, request, is_geojson);
}

static void drop_empty(Shapes *shapes)
{
    int kept = 0;
    for (int i = 0; i < shapes->names.count; i++) {
        if (shapes->items[i].count < 3) {
            shape_free(&shapes->items[i]);
            free(shapes->names.items[i]);
            continue;
        }
        shapes->items[kept] = shapes->items[i];
        shapes->names.items[kept++] = shapes->names.items[i];
    }
    shapes->names.count = kept;
}

Status shapes_read(Shapes *shapes, const ShapeRequest *request, bool *is_geojson)
{
    *is_geojson = false;
    TRY(read_by_content(shapes, request, is_geojson));
    drop_empty(shapes);
    if (shapes->names.count == 0) {
        return REFUSE(
            "%s: holds no area; a mask needs polygons, or raster cells that are neither 0 nor missing",
            request->path);
    }
    return shapes->crs.status;
}
