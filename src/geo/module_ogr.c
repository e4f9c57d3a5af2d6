#include "geo/module_ogr.h"

#include "geo/ogr_call.h"

#include <stdio.h>

static bool emit_ring(OGRGeometryH ring, bool is_hole, const ShapeSink *sink)
{
    const int count = OGR_G_GetPointCount(ring);
    double *points = VSIMalloc2((size_t)count + 1, 2 * sizeof *points);
    if (points == NULL)
        return false;
    OGR_G_GetPoints(ring, points, 2 * sizeof *points, points + 1, 2 * sizeof *points, NULL, 0);
    const bool goes_on = sink->ring(sink->context, points, count, is_hole);
    VSIFree(points);
    return goes_on;
}

/* Drawings hold their outlines as closed lines. */
static bool is_closed_line(OGRGeometryH line)
{
    const int last =
        wkbFlatten(OGR_G_GetGeometryType(line)) == wkbLineString ? OGR_G_GetPointCount(line) - 1 : 0;
    return last >= 3 && OGR_G_GetX(line, 0) == OGR_G_GetX(line, last) &&
           OGR_G_GetY(line, 0) == OGR_G_GetY(line, last);
}

static bool emit_geometry(OGRGeometryH geometry, const ShapeSink *sink)
{
    if (is_closed_line(geometry))
        return emit_ring(geometry, false, sink);
    const bool is_polygon = wkbFlatten(OGR_G_GetGeometryType(geometry)) == wkbPolygon;
    bool goes_on = true;
    for (int i = 0; goes_on && i < OGR_G_GetGeometryCount(geometry); i++) {
        OGRGeometryH part = OGR_G_GetGeometryRef(geometry, i);
        goes_on = is_polygon ? emit_ring(part, i > 0, sink) : emit_geometry(part, sink);
    }
    return goes_on;
}

static bool emit_feature(OGRFeatureH feature, const char *field, const ShapeSink *sink)
{
    const int index = OGR_F_GetFieldIndex(feature, field);
    OGRGeometryH curved = OGR_F_GetGeometryRef(feature);
    OGRGeometryH geometry = curved ? OGR_G_GetLinearGeometry(curved, 0.1, NULL) : NULL;
    const bool goes_on =
        sink->feature(sink->context, index >= 0 ? OGR_F_GetFieldAsString(feature, index) : NULL) &&
        (geometry == NULL || emit_geometry(geometry, sink));
    OGR_G_DestroyGeometry(geometry);
    return goes_on;
}

static bool emit_layer(OGRLayerH layer, const char *field, const ShapeSink *sink)
{
    const OGRwkbGeometryType type = wkbFlatten(OGR_L_GetGeomType(layer));
    if (type == wkbNone || type == wkbPoint || type == wkbMultiPoint)
        return true;
    char *wkt = layer_wkt(layer);
    bool goes_on = wkt == NULL || sink->system(sink->context, wkt);
    CPLFree(wkt);
    for (OGRFeatureH feature = NULL; goes_on && (feature = OGR_L_GetNextFeature(layer)) != NULL;) {
        goes_on = emit_feature(feature, field, sink);
        OGR_F_Destroy(feature);
    }
    return goes_on;
}

/* An archive may hold its file in a folder, or beside others, as a KMZ does beside its icons. GDAL looks only
 * at the top. */
static GDALDatasetH open_in_archive(const char *archive)
{
    static const char *const endings[] = {"kml", "shp", "gpkg", "geojson", "json",
                                          "gml", "fgb", "tab",  "mif",     "dxf"};
    char **members = VSIReadDirRecursive(archive);
    const char *found = NULL;
    int count = 0;
    for (int e = 0; e < COUNT_OF(endings) && count == 0; e++) {
        for (int i = 0; members && members[i]; i++) {
            const bool is_resource_fork = STARTS_WITH(CPLGetFilename(members[i]), "._");
            if (!is_resource_fork && EQUAL(CPLGetExtension(members[i]), endings[e]) && count++ == 0)
                found = members[i];
        }
    }
    char *path = count == 1 ? CPLStrdup(CPLFormFilename(archive, found, NULL)) : NULL;
    CSLDestroy(members);
    CPLErrorReset();
    if (count > 1)
        CPLError(CE_Failure, CPLE_AppDefined, "it holds %d files of them, of which one must be unpacked",
                 count);
    GDALDatasetH dataset = path ? open_vectors(path, false) : NULL;
    CPLFree(path);
    return dataset;
}

static bool read_shapes(const char *path, const char *field, const ShapeSink *sink, Complaint *complaint)
{
    QUIETLY;
    GDALDatasetH dataset = open_vectors(path, false);
    if (dataset == NULL && STARTS_WITH(path, "/vsizip/"))
        dataset = open_in_archive(path);
    bool is_sound = true;
    for (int i = 0; dataset && is_sound && i < GDALDatasetGetLayerCount(dataset); i++)
        is_sound = emit_layer(GDALDatasetGetLayer(dataset, i), field, sink);
    is_sound = is_sound && CPLGetLastErrorType() < CE_Failure;
    snprintf(complaint->text, sizeof complaint->text, "%s", CPLGetLastErrorMsg());
    if (dataset)
        GDALClose(dataset);
    return is_sound;
}

MODULE_EXPORT const OgrModule MODULE_TABLE = {read_shapes};
