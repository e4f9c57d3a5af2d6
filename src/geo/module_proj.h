/* The table of the module that wraps PROJ; crs.h and vertical.h are its interface. */
#pragma once

#include "base/core/module.h"
#include "geo/crs.h"

typedef struct ProjModule {
    bool (*describe)(const char *definition, CrsUse use, Crs *crs, Complaint *complaint);

    /* Leaves `*operation` NULL if the two are the same system. */
    bool (*connect)(const char *from, const char *to, void **operation, Complaint *complaint);

    void (*apply)(void *operation, double *x, double *y, int64_t count);
    bool (*is_ballpark)(void *operation, double x, double y);
    bool (*is_meant_for)(const char *wkt, double x, double y);
    void (*release)(void *operation);

    void (*describe_vertical)(const char *definition, Vertical *vertical);
    void (*restate_vertical)(Vertical *vertical, double unit_metres, Direction direction);

    /* NULL if there is only a ballpark operation. Heights are in the units of each system, or for an
     * ellipsoid in metres. */
    void *(*connect_heights)(const char *horizontal, const Vertical *from, const Vertical *to);
    double (*apply_to_height)(void *operation, double x, double y, double height);
} ProjModule;
