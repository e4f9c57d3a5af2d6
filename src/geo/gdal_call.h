/* What the modules for rasters and for polygons do round each call of GDAL. */
#pragma once

#include "base/core/status.h"

#include <cpl_conv.h>
#include <gdal.h>
#include <ogr_srs_api.h>
#include <stdbool.h>

/* GDAL's own limit is a share of the node's memory, which every rank would take. */
enum { CACHE_BYTES = 64 << 20 };

static const char ALLOWED_ADDRESS[] = "CPL_VSIL_CURL_ALLOWED_FILENAME";

/* Unless the library's caller has, whose settings then stand. */
static inline void start_gdal(void)
{
    if (GDALGetDriverCount() > 0)
        return;
    GDALAllRegister();
    OSRSetPROJEnableNetwork(FALSE);
    if (CPLGetConfigOption("GDAL_CACHEMAX", NULL) == NULL)
        GDALSetCacheMax64(CACHE_BYTES);
}

static inline bool enter_gdal(void)
{
    CPLPushErrorHandler(CPLQuietErrorHandler);
    CPLSetThreadLocalConfigOption(ALLOWED_ADDRESS, "none");
    start_gdal();
    CPLErrorReset();
    return true;
}

static inline void leave_gdal(const bool *entered)
{
    (void)entered;
    CPLSetThreadLocalConfigOption(ALLOWED_ADDRESS, NULL);
    CPLPopErrorHandler();
}

/* Keeps GDAL from printing errors and fetching files. The caller may use it too, so only in this block. */
#define QUIETLY SCOPED(leave_gdal) __attribute__((unused)) const bool entered = enter_gdal()
