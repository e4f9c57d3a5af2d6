/* The table of the module that reads layers of points through GDAL; vector_reader.h is its interface. */
#pragma once

#include "base/core/module.h"
#include "input/table/typed_table.h"

/* Features have keys that rise through the layer, with few gaps. The strings last while the file is open. */
typedef struct PointLayer {
    int point_parts;
    int fields;
    int64_t first_key;
    int64_t end_key;
    int64_t points;      /* 0 if a feature may have several */
    double extent[2][2]; /* the range of x and of y; zeros unless the file stores them */
    const char *crs;
} PointLayer;

typedef struct PointField {
    const char *name;
    ColumnKind kind;
    bool is_single;
    const char *sample;
} PointField;

typedef struct PointCell {
    double number;
    const char *text; /* NULL unless the field has some */
} PointCell;

/* Is shown each point, with a cell for each chosen column. A call that returns false ends the reading. */
typedef struct PointSink {
    void *context;
    bool (*point)(void *context, int64_t key, const PointCell *cells);
} PointSink;

typedef struct PointFile PointFile;

typedef struct PointsModule {
    PointFile *(*open)(const char *path, Complaint *complaint);
    bool (*has_features)(PointFile *file);

    /* The name of the layer of that number among those with points; NULL beyond the last. */
    const char *(*layer_name)(PointFile *file, int number);

    bool (*choose_layer)(PointFile *file, int number, PointLayer *layer, Complaint *complaint);
    PointField (*field)(PointFile *file, int number);

    /* Columns count the parts of the point, and then the fields. They are borrowed. */
    void (*choose_columns)(PointFile *file, const int *columns, int count);

    bool (*read)(PointFile *file, int64_t first_key, int64_t end_key, const PointSink *sink,
                 Complaint *complaint);
    void (*close)(PointFile *file);
} PointsModule;
