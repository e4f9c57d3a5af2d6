#include "geo/module_gdal.h"

#include "geo/gdal_call.h"

#include <cpl_minixml.h>
#include <cpl_string.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Only formats that hold their data in local files: others describe a server to ask. */
/* clang-format off */
static const char *const DRIVERS[] = {
    "GTiff", "AAIGrid", "GRASSASCIIGrid", "GSAG", "GSBG", "GS7BG", "HFA", "ENVI", "EHdr", "ERS", "RST",
    "SAGA", "SRTMHGT", "USGSDEM", "DTED", "BT", "GTX", "GXF", "ZMap", "GRIB", "GPKG", "JP2OpenJPEG", "PNG",
    "PCRaster", "PCIDSK", "ISIS3", "PDS", "VRT", "AIG", "NITF", "HF2", "RRASTER", "NWT_GRD", "SIGDEM",
    "BYN", "ISCE", "ROI_PAC", "RMF", "BAG", NULL};
/* clang-format on */

/* GeoTIFF's keys cannot hold every vertical system, so it stands among the metadata too. */
static const char VERTICAL_ITEM[] = "vertical_wkt";

static bool check(bool succeeded, Complaint *complaint)
{
    snprintf(complaint->text, sizeof complaint->text, "%s", CPLGetLastErrorMsg());
    return succeeded;
}

/* NOLINTBEGIN(misc-no-recursion): virtual rasters nest, to a bounded depth */

static bool names_remote_source(const char *path, int depth);

static bool is_remote(const CPLXMLNode *source, const char *holder, int depth)
{
    const char *name = CPLGetXMLValue(source, NULL, "");
    if (strstr(name, "/vsi") || strstr(name, "://"))
        return true;
    const bool is_relative = CPLTestBool(CPLGetXMLValue(source, "relativeToVRT", "0"));
    char *path = CPLStrdup(is_relative ? CPLProjectRelativeFilename(CPLGetPath(holder), name) : name);
    const bool remote = names_remote_source(path, depth + 1);
    CPLFree(path);
    return remote;
}

static bool holds_remote_source(const CPLXMLNode *node, const char *holder, int depth)
{
    for (; node; node = node->psNext) {
        const bool is_source =
            EQUAL(node->pszValue, "SourceFilename") || EQUAL(node->pszValue, "SourceDataset");
        if (is_source ? is_remote(node, holder, depth) : holds_remote_source(node->psChild, holder, depth))
            return true;
    }
    return false;
}

/* A virtual raster, or one that it names, may name remote sources, which GDAL would fetch. */
static bool names_remote_source(const char *path, int depth)
{
    enum { DEEPEST_NESTING = 8 };
    if (GDALIdentifyDriverEx(path, GDAL_OF_RASTER, (const char *const[]){"VRT", NULL}, NULL) == NULL)
        return false;
    CPLXMLNode *document = CPLParseXMLFile(path);
    const bool remote = depth == DEEPEST_NESTING || holds_remote_source(document, path, depth);
    CPLDestroyXMLNode(document);
    return remote;
}

/* NOLINTEND(misc-no-recursion) */

/* The driver of BAG goes by the name's ending, so a file with another is opened through a link. */
static GDALDatasetH open_as_bag(const char *path)
{
    char folder[PATH_MAX];
    char link[PATH_MAX + sizeof "/grid.bag"];
    snprintf(folder, sizeof folder, "%s/drape-XXXXXX", CPLGetConfigOption("TMPDIR", "/tmp"));
    if (mkdtemp(folder) == NULL)
        return NULL;
    snprintf(link, sizeof link, "%s/grid.bag", folder);
    GDALDatasetH dataset = NULL;
    if (symlink(path, link) == 0)
        dataset = GDALOpenEx(link, GDAL_OF_RASTER | GDAL_OF_READONLY, (const char *const[]){"BAG", NULL},
                             NULL, NULL);
    unlink(link);
    rmdir(folder);
    return dataset;
}

/* Control points place the cells if one affine map meets them all, to a quarter of a cell. */
static bool find_placement(GDALDatasetH dataset, RasterShape *shape)
{
    if (GDALGetGeoTransform(dataset, shape->geotransform) == CE_None)
        return true;
    memcpy(shape->geotransform, (const double[]){0, 1, 0, 0, 0, 1}, sizeof shape->geotransform);
    if (GDALGetGCPCount(dataset) == 0)
        return GDALGetMetadata(dataset, "RPC") == NULL && GDALGetMetadata(dataset, "GEOLOCATION") == NULL;
    shape->crs = GDALGetGCPProjection(dataset);
    return GDALGCPsToGeoTransform(GDALGetGCPCount(dataset), GDALGetGCPs(dataset), shape->geotransform, FALSE);
}

static const char *stated_vertical(GDALDatasetH dataset)
{
    const char *definition = GDALGetMetadataItem(dataset, VERTICAL_ITEM, NULL);
    definition = definition ? definition : GDALGetMetadataItem(dataset, "vertical_datum", NULL);
    return definition ? definition : "";
}

/* GDAL keeps quiet about the vertical system of an older GeoTIFF unless it is asked. */
static const char *whole_system(GDALDatasetH dataset)
{
    CPLSetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", "YES");
    const char *wkt = GDALGetProjectionRef(dataset);
    CPLSetThreadLocalConfigOption("GTIFF_REPORT_COMPD_CS", NULL);
    return wkt;
}

static void *open_raster(const char *path, RasterShape *shape, Complaint *complaint)
{
    QUIETLY;
    if (names_remote_source(path, 0)) {
        snprintf(complaint->text, sizeof complaint->text, "it names sources that are not local files");
        return NULL;
    }
    /* Text grids would be rounded to single precision. */
    GDALDatasetH dataset = GDALOpenEx(path, GDAL_OF_RASTER | GDAL_OF_READONLY, DRIVERS,
                                      (const char *const[]){"@DATATYPE=Float64", NULL}, NULL);
    if (dataset == NULL && CPLGetLastErrorType() == CE_None)
        dataset = open_as_bag(path);
    if (!check(dataset != NULL, complaint))
        return NULL;
    *shape = (RasterShape){.width = GDALGetRasterXSize(dataset),
                           .height = GDALGetRasterYSize(dataset),
                           .bands = GDALGetRasterCount(dataset),
                           .crs = whole_system(dataset),
                           .vertical = stated_vertical(dataset)};
    shape->is_warped = !find_placement(dataset, shape);
    int block_width = 0;
    int block_height = 1;
    if (shape->bands > 0)
        GDALGetBlockSize(GDALGetRasterBand(dataset, 1), &block_width, &block_height);
    shape->block_height = block_height;
    return dataset;
}

static RasterBand describe_band(void *dataset, int band)
{
    QUIETLY;
    GDALRasterBandH handle = GDALGetRasterBand(dataset, band + 1);
    const GDALDataType type = GDALGetRasterDataType(handle);
    return (RasterBand){GDALGetDescription(handle), GDALGetRasterUnitType(handle), type == GDT_Float32,
                        GDALDataTypeIsInteger(type) ? GDALGetRasterScale(handle, NULL) : 0,
                        GDALGetRasterOffset(handle, NULL)};
}

static bool transfer(GDALRasterBandH band, GDALRWFlag way, const Box *window, void *cells, GDALDataType type)
{
    const int width = (int)box_extent(window, 0);
    const int height = (int)box_extent(window, 1);
    return GDALRasterIO(band, way, (int)window->low[0], (int)window->low[1], width, height, cells, width,
                        height, type, 0, 0) == CE_None;
}

static bool apply_mask(GDALRasterBandH band, const Box *window, double *values)
{
    if (GDALGetMaskFlags(band) & GMF_ALL_VALID)
        return true;
    const int64_t count = box_volume(window);
    GByte *valid = VSIMalloc((size_t)count);
    const bool read = valid && transfer(GDALGetMaskBand(band), GF_Read, window, valid, GDT_Byte);
    for (int64_t i = 0; read && i < count; i++)
        values[i] = valid[i] ? values[i] : (double)NAN;
    VSIFree(valid);
    return read;
}

/* GDAL before 3.7 hands signed bytes over as unsigned. */
static void restore_signs(GDALRasterBandH band, int64_t count, double *values)
{
    const char *kind = GDALGetRasterDataType(band) == GDT_Byte
                           ? GDALGetMetadataItem(band, "PIXELTYPE", "IMAGE_STRUCTURE")
                           : NULL;
    if (kind == NULL || !EQUAL(kind, "SIGNEDBYTE"))
        return;
    for (int64_t i = 0; i < count; i++)
        values[i] = values[i] < 128 ? values[i] : values[i] - 256;
}

/* GDAL's mask misses this value in signed bytes, and wherever the file stores a mask of its own. */
static void apply_marker(GDALRasterBandH band, int64_t count, double *values)
{
    int has_marker = 0;
    const double stated = GDALGetRasterNoDataValue(band, &has_marker);
    const double marker = GDALGetRasterDataType(band) == GDT_Float32
                              ? GDALAdjustValueToDataType(GDT_Float32, stated, NULL, NULL)
                              : stated;
    for (int64_t i = 0; has_marker && i < count; i++)
        values[i] = values[i] == marker ? (double)NAN : values[i];
}

static bool read_band(void *dataset, int band, const Box *window, double *values, Complaint *complaint)
{
    QUIETLY;
    GDALRasterBandH handle = GDALGetRasterBand(dataset, band + 1);
    if (!check(transfer(handle, GF_Read, window, values, GDT_Float64) && apply_mask(handle, window, values),
               complaint))
        return false;
    restore_signs(handle, box_volume(window), values);
    apply_marker(handle, box_volume(window), values);
    const double scale = GDALGetRasterScale(handle, NULL);
    const double offset = GDALGetRasterOffset(handle, NULL);
    const int64_t count = scale != 1 || offset != 0 ? box_volume(window) : 0;
    for (int64_t i = 0; i < count; i++)
        values[i] = values[i] * scale + offset;
    return true;
}

static bool set_crs(GDALDatasetH dataset, const char *definition)
{
    OGRSpatialReferenceH crs = OSRNewSpatialReference(NULL);
    OSRSetAxisMappingStrategy(crs, OAMS_TRADITIONAL_GIS_ORDER);
    const bool set =
        OSRSetFromUserInput(crs, definition) == OGRERR_NONE && GDALSetSpatialRef(dataset, crs) == CE_None;
    OSRRelease(crs);
    return set;
}

static void *create_raster(const char *path, const RasterShape *shape, const char *history,
                           Complaint *complaint)
{
    char *options[] = {(char[]){"INTERLEAVE=BAND"}, (char[]){"BIGTIFF=IF_SAFER"}, NULL};
    QUIETLY;
    GDALDatasetH dataset = GDALCreate(GDALGetDriverByName("GTiff"), path, (int)shape->width,
                                      (int)shape->height, shape->bands, GDT_Float64, options);
    if (!check(dataset != NULL, complaint))
        return NULL;
    double geotransform[6];
    memcpy(geotransform, shape->geotransform, sizeof geotransform);
    bool described = GDALSetGeoTransform(dataset, geotransform) == CE_None &&
                     GDALSetMetadataItem(dataset, "history", history, NULL) == CE_None &&
                     (shape->vertical[0] == '\0' ||
                      GDALSetMetadataItem(dataset, VERTICAL_ITEM, shape->vertical, NULL) == CE_None) &&
                     (shape->crs[0] == '\0' || set_crs(dataset, shape->crs));
    for (int band = 1; band <= shape->bands; band++)
        described = described && GDALSetRasterNoDataValue(GDALGetRasterBand(dataset, band), NAN) == CE_None;
    if (check(described, complaint))
        return dataset;
    GDALClose(dataset);
    return NULL;
}

static void name_band(void *dataset, int band, const RasterBand *description)
{
    QUIETLY;
    GDALSetDescription(GDALGetRasterBand(dataset, band + 1), description->name);
    GDALSetRasterUnitType(GDALGetRasterBand(dataset, band + 1), description->units);
}

static bool write_band(void *dataset, int band, const Box *window, double *values, Complaint *complaint)
{
    QUIETLY;
    return check(transfer(GDALGetRasterBand(dataset, band + 1), GF_Write, window, values, GDT_Float64),
                 complaint);
}

static bool close_raster(void *dataset, Complaint *complaint)
{
    QUIETLY;
    GDALClose(dataset);
    return check(CPLGetLastErrorType() < CE_Failure, complaint);
}

MODULE_EXPORT const GdalModule MODULE_TABLE = {open_raster, describe_band, read_band,   create_raster,
                                               name_band,   write_band,    close_raster};
