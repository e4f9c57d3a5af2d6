/* The units that inputs usually have, as people spell them. Looking one up loads no database. */
#pragma once

typedef enum Dimension {
    DIMENSION_OTHER,
    DIMENSION_LENGTH,
    DIMENSION_ANGLE,
    DIMENSION_TIME,
    DIMENSION_TEMPERATURE
} Dimension;

typedef struct NamedUnit {
    const char *name;    /* as UDUNITS reads it */
    const char *symbols; /* between bars */
    const char *words;   /* likewise, in any case */
    Dimension dimension;
    double size; /* in metres, degrees, seconds or kelvins */
    double zero; /* where its scale starts, in those */
} NamedUnit;

/* NULL if it is none of them. A length may name its datum, as in "m above sea level". */
const NamedUnit *named_unit_find(const char *units);

/* The unit that ends a column's name, as in "depth_ft"; "" if none does. */
const char *unit_ending(const char *name);

/* The metres in a unit of length, such as "km" or "US survey feet"; 0 for any other unit. */
double length_unit_metres(const char *units);

/* As UDUNITS spells it; "" for an unusual one. */
const char *length_unit_name(double metres);
