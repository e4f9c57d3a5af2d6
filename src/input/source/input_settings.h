/* How the inputs of a command become points. All zeros mean that every row is taken as the file gives it,
 * with a weight of 1.
 *
 * The struct owns nothing, so it may be copied. Its strings must outlive the source. */
#pragma once

#include "input/table/reader_settings.h"

enum { MAX_CONDITIONS = 16 };

/* The outcomes of a comparison that a condition accepts. */
enum {
    ACCEPTS_BELOW = 1,
    ACCEPTS_EQUAL = 2,
    ACCEPTS_ABOVE = 4,
    ACCEPTS_UNEQUAL = ACCEPTS_BELOW | ACCEPTS_ABOVE
};

/* A condition that a row must meet. */
typedef struct ConditionSettings {
    char column[NAME_CAPACITY];
    unsigned accepts;
    const char *values; /* between commas; each file's column decides if they are numbers, dates or words */
    const char *expression; /* the whole condition, for errors */
} ConditionSettings;

/* A coordinate system, in any form that PROJ reads. */
typedef struct CrsSetting {
    const char *definition; /* NULL if there is none */
    SettingLabel label;
} CrsSetting;

typedef struct InputSettings {
    ReaderSettings reader;
    ConditionSettings conditions[MAX_CONDITIONS];
    int condition_count;
    CrsSetting crs;          /* of inputs that name none */
    CrsSetting target;       /* into which the points are projected */
    const char *value_units; /* of the model, and of inputs that state none; or NULL */
    Direction direction;     /* of the model */
    bool ignores_datums;     /* the vertical ones that inputs state */
    bool groups_files;       /* each file is a group, or has groups of its own */
    bool groups_tracks;      /* a file of tracks gets a group for each, unless other groups are asked for */
    double noise;            /* a standard deviation for all points, added in quadrature to any sigma; or 0 */

    /* These only decide on warnings. */
    double spacing; /* of the knots on the first axis; or 0 */
    bool seeks_blunders;
    bool chooses_smoothing;
} InputSettings;

/* A box outside which no row is needed, so that an input whose header lies outside it need not be read. */
typedef struct NeededRegion {
    bool is_known; /* else every row is needed */
    double low[MAX_AXES];
    double high[MAX_AXES];
} NeededRegion;
