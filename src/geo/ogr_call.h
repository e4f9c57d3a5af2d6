/* What the modules for polygons and for points share of GDAL's vector formats. */
#pragma once

#include "geo/gdal_call.h"

#include <cpl_http.h>
#include <ogr_api.h>

static inline CPLHTTPResult *refuse_to_fetch(const char *address, CSLConstList options,
                                             GDALProgressFunc progress, void *progress_context,
                                             CPLHTTPFetchWriteFunc write, void *write_context, void *context)
{
    (void)address, (void)options, (void)progress, (void)progress_context;
    (void)write, (void)write_context, (void)context;
    CPLHTTPResult *result = CPLCalloc(1, sizeof *result);
    result->nStatus = 1;
    return result;
}

/* Only formats that hold their data in local files: others describe a server to ask. Even these may link to
 * a schema or a coordinate system. Only the larger of the two drivers of KML reads its fields. */
static inline GDALDatasetH open_vectors(const char *path, bool needs_kml_fields)
{
    const char *const drivers[] = {"ESRI Shapefile",
                                   "GPKG",
                                   "FlatGeobuf",
                                   "KML",
                                   "GML",
                                   "GPX",
                                   "MapInfo File",
                                   "OpenFileGDB",
                                   "DXF",
                                   "DGN",
                                   "GeoJSON",
                                   "TopoJSON",
                                   "ESRIJSON",
                                   "GeoJSONSeq",
                                   needs_kml_fields ? "LIBKML" : NULL,
                                   NULL};
    static const char *const offline[] = {"@DOWNLOAD_SCHEMA=NO", "@WRITE_GFS=NO", "@FEATURE_SERVER_PAGING=NO",
                                          NULL};
    CPLHTTPPushFetchCallback(refuse_to_fetch, NULL);
    GDALDatasetH dataset = GDALOpenEx(path, GDAL_OF_VECTOR | GDAL_OF_READONLY, drivers, offline, NULL);
    CPLHTTPPopFetchCallback();
    return dataset;
}

/* For CPLFree; NULL if the layer names no system. */
static inline char *layer_wkt(OGRLayerH layer)
{
    OGRSpatialReferenceH crs = OGR_L_GetSpatialRef(layer);
    char *wkt = NULL;
    /* A GeoPackage says "none" with a system that is called undefined. */
    if (crs && !OSRIsLocal(crs) && OSRGetName(crs) && !STARTS_WITH_CI(OSRGetName(crs), "Undefined"))
        OSRExportToWktEx(crs, &wkt, (const char *const[]){"FORMAT=WKT2_2019", NULL});
    return wkt;
}
