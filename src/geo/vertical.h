/* Vertical systems: the datum from which heights count, and the conversion between two datums by PROJ. Not
 * collective. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

#define WGS_84_ELLIPSOID "EPSG:4979"

/* The way in which numbers grow. */
typedef enum Direction { DIRECTION_UNSTATED, DIRECTION_UP, DIRECTION_DOWN } Direction;

/* A plain struct, safe to copy and send. */
typedef struct Vertical {
    double unit_metres; /* 0 if only the datum was stated */
    Direction direction;
    bool is_ellipsoidal; /* then it is a geographic system with three axes */
    char datum[128];     /* "" if it is unknown */
    char name[128];
    char wkt[4096]; /* or its code */
} Vertical;

/* "up" or "down", as in CF's attribute `positive`; else "". */
const char *direction_name(Direction direction);
Direction direction_find(const char *name);

static inline bool directions_differ(Direction one, Direction other)
{
    return one != DIRECTION_UNSTATED && other != DIRECTION_UNSTATED && one != other;
}

static inline bool vertical_is_known(const Vertical *vertical)
{
    return vertical->datum[0] != '\0';
}

/* Takes the code or WKT of a vertical system or datum. Any other text is the name of a datum, which PROJ need
 * not know. */
Status vertical_describe(const char *definition, Vertical *vertical);

/* Whether both are known, and on different datums. */
bool verticals_differ(const Vertical *one, const Vertical *other);

/* Makes it the system on the same datum that has this unit and direction, where those are given. */
Status vertical_restate(Vertical *vertical, double unit_metres, Direction direction);

/* From heights above one datum to those above another, both in metres and upwards. */
typedef struct DatumShift {
    void *operation;  /* NULL where the heights stay as they are */
    double native[2]; /* metres upwards in a unit of the two systems */
} DatumShift;

/* `horizontal` defines the system of the points. Refuses a shift for which PROJ has no operation or no grid.
 */
Status datum_shift_create(DatumShift *shift, const char *horizontal, const Vertical *from,
                          const Vertical *to);

/* Infinity where the operation does not reach. */
double datum_shift_apply(const DatumShift *shift, double x, double y, double height);

void datum_shift_free(DatumShift *shift);
