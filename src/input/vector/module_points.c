#include "input/vector/module_points.h"

#include "geo/ogr_call.h"

#include <cpl_string.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <time.h>

enum { SAMPLED_FEATURES = 1024, SPARSEST_KEYS = 16, SECONDS_FROM_1970_TO_2000 = 946684800 };

/* How the feature of a key is found. In the first two, the key is its identifier. */
typedef enum Access { BY_RECORD, BY_QUERY, BY_COUNTING } Access;

struct PointFile {
    GDALDatasetH dataset;
    OGRLayerH *layers; /* those with points */
    int layer_count;
    bool has_features;

    OGRLayerH layer;
    OGRFeatureH sample;
    char *crs;
    int point_parts;
    Access access;
    int64_t counted; /* the features since the reading began */

    const int *columns;
    int column_count;
    PointCell *cells;
};

static bool is_sound(Complaint *complaint)
{
    if (CPLGetLastErrorType() < CE_Failure)
        return true;
    snprintf(complaint->text, sizeof complaint->text,
             "%.300s; the file is damaged or cut short, so fetch or "
             "make it again, with the files that go with it",
             CPLGetLastErrorMsg());
    return false;
}

static bool is_of_points(OGRwkbGeometryType type)
{
    return wkbFlatten(type) == wkbPoint || wkbFlatten(type) == wkbMultiPoint;
}

static OGRGeometryH geometry_of(OGRFeatureH feature)
{
    OGRGeometryH geometry = OGR_F_GetGeometryRef(feature);
    return geometry && !OGR_G_IsEmpty(geometry) ? geometry : NULL;
}

/* The first feature that has a geometry, or else the last one tried. */
static OGRFeatureH take_sample(OGRLayerH layer)
{
    OGRFeatureH sample = NULL;
    OGR_L_ResetReading(layer);
    for (int i = 0; i < SAMPLED_FEATURES && (sample == NULL || geometry_of(sample) == NULL); i++) {
        OGRFeatureH next = OGR_L_GetNextFeature(layer);
        if (next == NULL)
            break;
        OGR_F_Destroy(sample);
        sample = next;
    }
    return sample;
}

/* Many formats leave the type of a layer open. */
static void consider_layer(PointFile *file, OGRLayerH layer)
{
    OGRFeatureH sample = take_sample(layer);
    if (sample == NULL)
        return;
    OGRGeometryH geometry = geometry_of(sample);
    file->has_features = true;
    if (is_of_points(geometry ? OGR_G_GetGeometryType(geometry) : OGR_L_GetGeomType(layer)))
        file->layers[file->layer_count++] = layer;
    OGR_F_Destroy(sample);
}

static void close_file(PointFile *file)
{
    QUIETLY;
    OGR_F_Destroy(file->sample);
    if (file->dataset)
        GDALClose(file->dataset);
    CPLFree(file->layers);
    CPLFree(file->crs);
    CPLFree(file->cells);
    CPLFree(file);
}

static PointFile *open_file(const char *path, Complaint *complaint)
{
    QUIETLY;
    PointFile *file = CPLCalloc(1, sizeof *file);
    file->dataset = open_vectors(path, true);
    const int layers = file->dataset ? GDALDatasetGetLayerCount(file->dataset) : 0;
    file->layers = CPLCalloc((size_t)layers + 1, sizeof *file->layers);
    for (int i = 0; i < layers; i++)
        consider_layer(file, GDALDatasetGetLayer(file->dataset, i));
    snprintf(complaint->text, sizeof complaint->text,
             "GDAL does not know it; check that it is whole, and has the usual ending of its format");
    if (is_sound(complaint) && file->dataset)
        return file;
    close_file(file);
    return NULL;
}

static bool has_features(PointFile *file)
{
    return file->has_features;
}

static const char *layer_name(PointFile *file, int number)
{
    return number < file->layer_count ? OGR_L_GetName(file->layers[number]) : NULL;
}

/* The least or greatest identifier in a GeoPackage's layer, by "min" or "max". */
static int64_t query_key(const PointFile *file, const char *function)
{
    char *name = CPLEscapeString(OGR_L_GetName(file->layer), -1, CPLES_SQLI);
    const char *query = CPLSPrintf("SELECT %s(rowid) + 0 FROM \"%s\"", function, name);
    OGRLayerH result = GDALDatasetExecuteSQL(file->dataset, query, NULL, NULL);
    OGRFeatureH row = result ? OGR_L_GetNextFeature(result) : NULL;
    const int64_t key = row ? OGR_F_GetFieldAsInteger64(row, 0) : -1;
    OGR_F_Destroy(row);
    if (result)
        GDALDatasetReleaseResultSet(file->dataset, result);
    CPLFree(name);
    CPLErrorReset(); /* a view has no such identifiers */
    return key;
}

static void choose_access(PointFile *file, int64_t features, PointLayer *layer)
{
    const char *driver = GDALGetDriverShortName(GDALGetDatasetDriver(file->dataset));
    file->access = EQUAL(driver, "ESRI Shapefile") ? BY_RECORD : BY_COUNTING;
    layer->end_key = features;
    if (!EQUAL(driver, "GPKG") || OGR_L_GetFIDColumn(file->layer)[0] == '\0')
        return;
    const int64_t least = query_key(file, "min");
    const int64_t most = query_key(file, "max");
    if (least < 0 || most == INT64_MAX || most - least < features - 1 ||
        (most - least) / SPARSEST_KEYS > features)
        return;
    file->access = BY_QUERY;
    layer->first_key = least;
    layer->end_key = most + 1;
}

static void find_extent(OGRLayerH handle, PointLayer *layer)
{
    OGREnvelope box;
    if (!OGR_L_TestCapability(handle, OLCFastGetExtent) ||
        OGR_L_GetExtent(handle, &box, FALSE) != OGRERR_NONE)
        return;
    layer->extent[0][0] = box.MinX;
    layer->extent[0][1] = box.MaxX;
    layer->extent[1][0] = box.MinY;
    layer->extent[1][1] = box.MaxY;
}

static bool choose_layer(PointFile *file, int number, PointLayer *layer, Complaint *complaint)
{
    QUIETLY;
    file->layer = file->layers[number];
    file->sample = take_sample(file->layer);
    file->crs = layer_wkt(file->layer);
    CPLErrorReset(); /* a system that cannot be read is no damage */
    const OGRwkbGeometryType type = OGR_L_GetGeomType(file->layer);
    OGRGeometryH geometry = file->sample ? geometry_of(file->sample) : NULL;
    const int64_t features = OGR_L_GetFeatureCount(file->layer, TRUE);
    file->point_parts = OGR_GT_HasZ(type) || (geometry && OGR_G_Is3D(geometry)) ? 3 : 2;
    *layer = (PointLayer){.point_parts = file->point_parts,
                          .fields = OGR_FD_GetFieldCount(OGR_L_GetLayerDefn(file->layer)),
                          .points = wkbFlatten(type) == wkbPoint ? features : 0,
                          .crs = file->crs ? file->crs : ""};
    if (!is_sound(complaint))
        return false;
    choose_access(file, features, layer);
    find_extent(file->layer, layer);
    return true;
}

static ColumnKind kind_of(OGRFieldDefnH field)
{
    const OGRFieldType type = OGR_Fld_GetType(field);
    if (type == OFTInteger || type == OFTInteger64 || type == OFTReal)
        return COLUMN_NUMBERS;
    return type == OFTDate || type == OFTDateTime ? COLUMN_DATES : COLUMN_TEXT;
}

static PointField describe_field(PointFile *file, int number)
{
    OGRFieldDefnH field = OGR_FD_GetFieldDefn(OGR_L_GetLayerDefn(file->layer), number);
    return (PointField){OGR_Fld_GetNameRef(field), kind_of(field), OGR_Fld_GetSubType(field) == OFSTFloat32,
                        file->sample ? OGR_F_GetFieldAsString(file->sample, number) : ""};
}

static void rewind_layer(PointFile *file)
{
    OGR_L_ResetReading(file->layer);
    file->counted = 0;
}

static void choose_columns(PointFile *file, const int *columns, int count)
{
    QUIETLY;
    file->columns = columns;
    file->column_count = count;
    file->cells = CPLRealloc(file->cells, (size_t)count * sizeof *file->cells);
    rewind_layer(file);
}

/* GDAL gives a zone as 100 plus its quarters of an hour, and less than 2 if there is none. */
static double days_since_2000(OGRFeatureH feature, int field)
{
    struct tm time = {0};
    float seconds = 0;
    int zone = 0;
    OGR_F_GetFieldAsDateTimeEx(feature, field, &time.tm_year, &time.tm_mon, &time.tm_mday, &time.tm_hour,
                               &time.tm_min, &seconds, &zone);
    time.tm_year -= 1900;
    time.tm_mon -= 1;
    const int64_t zone_seconds = zone > 1 ? (zone - 100) * 900 : 0;
    const int64_t minute = timegm(&time) - zone_seconds - SECONDS_FROM_1970_TO_2000;
    return ((double)minute + round(1e3 * (double)seconds) / 1e3) / SECONDS_PER_DAY;
}

static PointCell cell_of(OGRFeatureH feature, int field)
{
    if (!OGR_F_IsFieldSetAndNotNull(feature, field))
        return (PointCell){.number = NAN};
    OGRFieldDefnH definition = OGR_F_GetFieldDefnRef(feature, field);
    if (kind_of(definition) == COLUMN_DATES)
        return (PointCell){.number = days_since_2000(feature, field)};
    if (kind_of(definition) == COLUMN_NUMBERS)
        return (PointCell){.number = OGR_F_GetFieldAsDouble(feature, field)};
    /* The text of a list or of bytes lasts only until the next field is asked for. */
    const bool is_text = OGR_Fld_GetType(definition) == OFTString;
    return (PointCell){.number = NAN, .text = is_text ? OGR_F_GetFieldAsString(feature, field) : NULL};
}

/* `geometry` may be NULL. */
static bool emit_point(const PointFile *file, OGRGeometryH geometry, int64_t key, const PointSink *sink)
{
    double point[POINT_PARTS] = {NAN, NAN, NAN};
    if (geometry && !OGR_G_IsEmpty(geometry))
        OGR_G_GetPoint(geometry, 0, &point[POINT_X], &point[POINT_Y], &point[POINT_Z]);
    if (geometry && !OGR_G_Is3D(geometry))
        point[POINT_Z] = NAN;
    for (int k = 0; k < file->column_count; k++)
        if (file->columns[k] < file->point_parts)
            file->cells[k] = (PointCell){.number = point[file->columns[k]]};
    return sink->point(sink->context, key, file->cells);
}

static bool emit_feature(const PointFile *file, OGRFeatureH feature, int64_t key, const PointSink *sink,
                         Complaint *complaint)
{
    for (int k = 0; k < file->column_count; k++)
        if (file->columns[k] >= file->point_parts)
            file->cells[k] = cell_of(feature, file->columns[k] - file->point_parts);
    OGRGeometryH geometry = geometry_of(feature);
    if (geometry && !is_of_points(OGR_G_GetGeometryType(geometry))) {
        snprintf(complaint->text, sizeof complaint->text,
                 "feature %" PRId64 " is a %s; keep only the points, as ogr2ogr can", key,
                 OGR_G_GetGeometryName(geometry));
        return false;
    }
    const int members = geometry ? OGR_G_GetGeometryCount(geometry) : 0;
    bool goes_on = members > 0 || emit_point(file, geometry, key, sink);
    for (int i = 0; i < members && goes_on; i++)
        goes_on = emit_point(file, OGR_G_GetGeometryRef(geometry, i), key, sink);
    return goes_on;
}

static void seek(PointFile *file, int64_t first_key, int64_t end_key)
{
    if (file->access == BY_RECORD) {
        OGR_L_SetNextByIndex(file->layer, first_key);
    } else if (file->access == BY_QUERY) {
        char *name = CPLEscapeString(OGR_L_GetFIDColumn(file->layer), -1, CPLES_SQLI);
        OGR_L_SetAttributeFilter(
            file->layer, CPLSPrintf("\"%s\" BETWEEN %" PRId64 " AND %" PRId64, name, first_key, end_key - 1));
        CPLFree(name);
    } else if (file->counted > first_key) {
        rewind_layer(file);
    }
}

static bool read_points(PointFile *file, int64_t first_key, int64_t end_key, const PointSink *sink,
                        Complaint *complaint)
{
    QUIETLY;
    seek(file, first_key, end_key);
    const bool is_counting = file->access == BY_COUNTING;
    bool goes_on = true;
    for (int64_t key = first_key - 1; goes_on && key < end_key - 1;) {
        OGRFeatureH feature = OGR_L_GetNextFeature(file->layer);
        if (feature == NULL && is_counting && is_sound(complaint))
            CPLError(CE_Failure, CPLE_FileIO, "it ends after %" PRId64 " features", file->counted);
        if (feature == NULL)
            return is_sound(complaint);
        key = is_counting ? file->counted++ : OGR_F_GetFID(feature);
        goes_on = is_sound(complaint);
        if (goes_on && key >= first_key && key < end_key)
            goes_on = emit_feature(file, feature, key, sink, complaint);
        OGR_F_Destroy(feature);
    }
    return goes_on;
}

MODULE_EXPORT const PointsModule MODULE_TABLE = {open_file,      has_features,   layer_name,  choose_layer,
                                                 describe_field, choose_columns, read_points, close_file};
