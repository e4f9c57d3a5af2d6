/* Coordinate systems, and transformations between them. Eastings or longitudes always come first.
 * PROJ is loaded when a system is first described. Not collective. */
#pragma once

#include "base/core/text.h"
#include "geo/unit_names.h"
#include "geo/vertical.h"

#include <stdbool.h>

enum { WKT_CAPACITY = 8192 };

#define WGS_84 "EPSG:4326"

typedef enum CrsKind {
    CRS_UNKNOWN,
    CRS_GEOGRAPHIC,
    CRS_ROTATED, /* degrees about another pole */
    CRS_PROJECTED
} CrsKind;

/* A plain struct, safe to copy and send. */
typedef struct Crs {
    CrsKind kind;
    bool is_assumed;    /* WGS 84, for longitudes and latitudes that name no system; it has no WKT */
    double unit_metres; /* of projected coordinates */
    double semi_major_axis;
    double inverse_flattening; /* 0 for a sphere */
    double prime_meridian;     /* degrees east */
    char name[256];
    char code[64];         /* "EPSG:3413", if it has one */
    char parameters[1024]; /* as a PROJ string, if it has one */
    char wkt[WKT_CAPACITY];
    Vertical vertical; /* the fields above are of the horizontal system alone */
} Crs;

/* What to make of a definition. */
typedef struct CrsUse {
    bool in_degrees;    /* the coordinates are true longitudes and latitudes, so only its datum counts */
    double unit_metres; /* the unit that projected coordinates are in, or 0 for the definition's own */
} CrsUse;

/* Parts the alternatives of a definition, of which the first usable one counts. */
enum { CRS_OR_ELSE = 0x1E };

/* Takes "EPSG:3413", a bare EPSG number, WKT or a PROJ string. */
Status crs_describe(const char *definition, CrsUse use, Crs *crs);

Crs crs_assumed(void);

/* Its code, or else its name. */
const char *crs_title(const Crs *crs);

/* Replaces the horizontal system alone. */
void crs_take_horizontal(Crs *crs, const Crs *other);

/* Its WKT; for an assumed system, its code. */
const char *crs_definition(const Crs *crs);

/* Adds its WKT, with the vertical system where WKT can join the two. */
void crs_add_compound_wkt(const Crs *crs, Text *wkt);

/* False if a point lies far from the area for which the system is registered. */
bool crs_is_meant_for(const Crs *crs, double x, double y);

typedef struct Transform {
    void *operation; /* NULL where the coordinates stay as they are */
    bool from_degrees;
    bool may_shift_datum;
} Transform;

/* Between known systems. */
Status transform_create(Transform *transform, const Crs *from, const Crs *to);

/* In place. A point that the target system cannot show becomes infinite; NaN stays. */
void transform_apply(const Transform *transform, double *x, double *y, int64_t count);

/* Whether PROJ knows no shift between the two datums at this point, and so applies none. */
bool transform_is_ballpark(const Transform *transform, double x, double y);

/* Adds what users should hear of that. */
void crs_describe_ballpark(const Crs *from, const Crs *to, Text *text);

void transform_free(Transform *transform);
