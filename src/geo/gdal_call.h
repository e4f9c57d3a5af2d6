/* What the modules for rasters and for polygons do round each call of GDAL. */
#pragma once

#include "base/status.h"

#include <cpl_conv.h>
#include <gdal.h>
#include <ogr_srs_api.h>
#include <stdbool.h>

/* GDAL's own limit is a share of the node's memory, which every rank would take. */
enum { CACHE_BYTES = 64 << 20 };

/* Unless the library's caller has, whose settings then stand. */
static inline void start_gdal(void)
{
    if (GDALGetDriverCount() > 0)
        return;
    GDALAllRegister();
    OSRSetPROJEnableNetwork(FALSE);
    CPLSetConfigOption("CPL_VSIL_CURL_ALLOWED_FILENAME", "none");
    if (CPLGetConfigOption("GDAL_CACHEMAX", NULL) == NULL)
        GDALSetCacheMax64(CACHE_BYTES);
}

static inline bool hush(void)
{
    CPLPushErrorHandler(CPLQuietErrorHandler);
    start_gdal();
    CPLErrorReset();
    return true;
}

static inline void unhush(const bool *hushed)
{
    (void)hushed;
    CPLPopErrorHandler();
}

/* GDAL prints its errors unless it is told not to. The caller may use it too, so this ends with the block. */
#define QUIETLY SCOPED(unhush) __attribute__((unused)) const bool hushed = hush()
