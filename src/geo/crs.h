/* Horizontal coordinate systems, and transformations between them. Eastings or longitudes always come first.
 * PROJ is loaded when a system is first described. Not collective. */
#pragma once

#include "base/core/status.h"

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
    bool is_assumed;      /* WGS 84, for longitudes and latitudes that name no system; it has no WKT */
    double unit_metres;   /* of projected coordinates */
    double height_metres; /* the unit of the vertical system that came with it, or 0 */
    double semi_major_axis;
    double inverse_flattening; /* 0 for a sphere */
    double prime_meridian;     /* degrees east */
    char name[256];
    char code[64];         /* "EPSG:3413", if it has one */
    char parameters[1024]; /* as a PROJ string, if it has one */
    char wkt[WKT_CAPACITY];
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

/* The metres in a unit of length, such as "km" or "US survey feet"; 0 for any other unit. */
double length_unit_metres(const char *units);

/* As UDUNITS spells it; "" for an unusual one. */
const char *length_unit_name(double metres);

typedef struct Transform {
    void *operation; /* NULL where the coordinates stay as they are */
    bool from_degrees;
} Transform;

/* Between known systems. */
Status transform_create(Transform *transform, const Crs *from, const Crs *to);

/* In place. A point that the target system cannot show becomes infinite; NaN stays. */
void transform_apply(const Transform *transform, double *x, double *y, int64_t count);

void transform_free(Transform *transform);
