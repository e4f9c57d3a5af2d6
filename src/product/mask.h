/* The features of --mask, in the coordinates of a model. */
#pragma once

#include "geo/shape.h"
#include "model/model.h"

typedef struct MaskSettings {
    const char *path;       /* NULL for no mask */
    const char *name_field; /* the attribute that names the features; may be NULL */
    const char *crs;        /* overrides the file's coordinate system; may be NULL */
    SettingLabel label;
    SettingLabel crs_label;
} MaskSettings;

typedef struct Mask {
    SettingLabel label;
    Shapes shapes;    /* none if there is no mask */
    double extent[4]; /* before any copies that wrap round */

    /* The edges that meet each of some even strips of x. */
    Interval region[2];
    int64_t strips;
    int64_t *starts;
    const Edge **edges;
} Mask;

/* Rank 0 reads the file. Collective, unlike the rest. */
Status mask_read(Mask *mask, const Comm *comm, const ModelHeader *header, const MaskSettings *settings);

static inline bool mask_exists(const Mask *mask)
{
    return mask->shapes.names.count > 0;
}

/* For a mask that misses the region `what`, such as "the model". */
Status mask_refuse_miss(const Mask *mask, const ModelHeader *header, const char *what);

/* Readies mask_test_column. */
Status mask_index(Mask *mask);

/* Which of the points (x, y[j]) of the region lie in any feature or on its edge. Those with NaN do not.
 * `windings` is room for twice `count`. */
void mask_test_column(const Mask *mask, double x, const double *y, int64_t count, int *windings,
                      bool *inside);

void mask_free(Mask *mask);
