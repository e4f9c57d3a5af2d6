/* The table of the module that wraps PROJ; crs.h is its interface. */
#pragma once

#include "base/core/module.h"
#include "geo/crs.h"

typedef struct ProjModule {
    bool (*describe)(const char *definition, CrsUse use, Crs *crs, Complaint *complaint);

    /* Leaves `*operation` NULL if the two are the same system. */
    bool (*connect)(const char *from, const char *to, void **operation, Complaint *complaint);

    void (*apply)(void *operation, double *x, double *y, int64_t count);
    void (*release)(void *operation);
} ProjModule;
