/* Units: their conversion, their products, and their form in print.
 *
 * The usual ones are converted by the table of unit_names.h, and all others by UDUNITS-2, whose database is
 * loaded on first use. Not collective. */
#pragma once

#include "base/core/text.h"
#include "geo/unit_names.h"

/* The map x -> factor x + offset. A difference or a standard deviation takes the factor alone. */
typedef struct Scaling {
    double factor;
    double offset;
} Scaling;

#define NO_SCALING ((Scaling){1, 0})

static inline bool scaling_is_idle(Scaling scaling)
{
    return scaling.factor == 1 && scaling.offset == 0;
}

static inline double scaling_apply(Scaling scaling, double number)
{
    return scaling.factor * number + scaling.offset;
}

typedef enum UnitMatch {
    UNITS_CONVERT,
    UNITS_UNKNOWN,     /* one of them cannot be read */
    UNITS_INCOMPATIBLE /* they measure different things */
} UnitMatch;

/* Sets the scaling from one unit to another, which is idle unless they convert. */
UnitMatch units_match(const char *from, const char *to, Scaling *scaling);

/* The same for a conversion that the user has asked for, which is refused if there is none. */
Status units_convert(const char *from, const char *to, Scaling *scaling);

/* Whether the same numbers mean the same in both. A unit that is not stated agrees with any. */
bool units_agree(const char *one, const char *other);

/* Whether the text is a unit at all. */
bool units_are_known(const char *units);

/* Replaces `units` by their product with `other`, or by "" if either is unknown. Powers of one name are
 * added, so that "kg/m^2" and "m2" give "kg". */
void units_multiply(char *units, size_t capacity, const char *other);

/* Adds units as print has them: "kg m-2" with a raised exponent. */
void units_typeset(const char *units, Text *text);

/* In raised digits. */
void text_add_exponent(Text *text, int exponent);
