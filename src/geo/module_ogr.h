/* The table of the module that wraps GDAL's vector formats; input/shape/shape_file.h is its interface. */
#pragma once

#include "base/core/module.h"

#include <stdbool.h>
#include <stdint.h>

/* Is shown the polygons of a file. A call that returns false ends the reading. */
typedef struct ShapeSink {
    void *context;
    bool (*system)(void *context, const char *definition);
    bool (*feature)(void *context, const char *name);
    bool (*ring)(void *context, const double *points, int64_t count, bool is_hole);
} ShapeSink;

typedef struct OgrModule {
    /* Shows nothing of a file that is in no vector format. `field` holds the names. */
    bool (*read)(const char *path, const char *field, const ShapeSink *sink, Complaint *complaint);
} OgrModule;
