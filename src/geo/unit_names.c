#include "geo/unit_names.h"

#include "base/core/text.h"

#include <math.h>
#include <string.h>

enum { LONGEST_UNIT = 64, DAY = 86400 };

/* A year has 365.25 days here, as on a time axis. UDUNITS has another, and takes "a" for the are. */
static const NamedUnit UNITS[] = {
    {"Mm", "Mm", "megameter|megametre", DIMENSION_LENGTH, 1e6, 0},
    {"m", "m", "m|meter|meters|metre|metres|mtr|masl|mamsl|mbsl", DIMENSION_LENGTH, 1, 0},
    {"km", "km", "km|kilometer|kilometers|kilometre|kilometres", DIMENSION_LENGTH, 1000, 0},
    {"dm", "dm", "decimeter|decimeters|decimetre|decimetres", DIMENSION_LENGTH, 0.1, 0},
    {"cm", "cm", "cm|centimeter|centimeters|centimetre|centimetres", DIMENSION_LENGTH, 0.01, 0},
    {"mm", "mm|MM", "millimeter|millimeters|millimetre|millimetres", DIMENSION_LENGTH, 0.001, 0},
    {"um", "um|µm|μm", "micron|microns|micrometer|micrometers|micrometre|micrometres", DIMENSION_LENGTH, 1e-6,
     0},
    {"ft", "ft",
     "ft|ft.|foot|feet|ift|international_foot|international_feet|international foot|international feet",
     DIMENSION_LENGTH, 0.3048, 0},
    {"US_survey_foot", "ftUS",
     "US_survey_foot|US_survey_feet|US survey foot|US survey feet|ftUS|ft US|ft_US|us-ft|usft|US ft|US "
     "feet|US foot|"
     "Foot_US|sft|survey foot|survey feet",
     DIMENSION_LENGTH, 1200.0 / 3937, 0},
    {"inch", "in", "inch|inches", DIMENSION_LENGTH, 0.0254, 0},
    {"yard", "yd", "yard|yards", DIMENSION_LENGTH, 0.9144, 0},
    {"fathom", "fm|fms|ftm|fath", "fathom|fathoms", DIMENSION_LENGTH, 1.8288, 0},
    {"mile", "mi", "mile|miles", DIMENSION_LENGTH, 1609.344, 0},
    {"nautical_mile", "nmi|NM", "nautical_mile|nautical_miles|nautical mile|nautical miles", DIMENSION_LENGTH,
     1852, 0},
    {"degree", "°|º",
     "deg|degree|degrees|decimal degrees|decimal_degrees|arc_degree|degrees_east|degree_east|degrees "
     "east|degree east|"
     "degrees_e|degree_e|degreese|degreee|degrees_north|degree_north|degrees north|degree "
     "north|degrees_n|degree_n|degreesn|degreen",
     DIMENSION_ANGLE, 1, 0},
    {"radian", "rad", "rad|radian|radians|radians_east|radian_east|radians_north|radian_north",
     DIMENSION_ANGLE, 180 / M_PI, 0},
    {"arc_minute", "arcmin", "arc_minute|arc_minutes|arcminute|arcminutes", DIMENSION_ANGLE, 1.0 / 60, 0},
    {"arc_second", "arcsec", "arc_second|arc_seconds|arcsecond|arcseconds", DIMENSION_ANGLE, 1.0 / 3600, 0},
    {"(0.9 degree)", "gon", "gons|gradian|gradians", DIMENSION_ANGLE, 0.9, 0},
    {"ms", "ms", "msec|millisecond|milliseconds", DIMENSION_TIME, 0.001, 0},
    {"s", "s", "sec|secs|second|seconds", DIMENSION_TIME, 1, 0},
    {"minute", "min", "mins|minute|minutes", DIMENSION_TIME, 60, 0},
    {"hour", "h", "hr|hrs|hour|hours", DIMENSION_TIME, 3600, 0},
    {"day", "d", "day|days", DIMENSION_TIME, DAY, 0},
    {"week", "wk", "week|weeks", DIMENSION_TIME, 7 * DAY, 0},
    {"(Julian_year/12)", "mo", "mon|month|months", DIMENSION_TIME, 365.25 * DAY / 12, 0},
    {"Julian_year", "a|y", "yr|yrs|year|years|annum|Julian_year", DIMENSION_TIME, 365.25 * DAY, 0},
    {"(10 Julian_year)", "decade", "decades", DIMENSION_TIME, 3652.5 * DAY, 0},
    {"K", "K",
     "kelvin|kelvins|°K|degK|deg K|deg_K|degree_K|degrees_K|degrees K|degrees Kelvin|degrees_Kelvin",
     DIMENSION_TEMPERATURE, 1, 0},
    {"degC", "C|℃",
     "celsius|°C|ºC|degC|deg C|deg_C|deg. C|degree_C|degrees_C|degree C|degrees "
     "C|degree_Celsius|degrees_Celsius|"
     "degree Celsius|degrees Celsius",
     DIMENSION_TEMPERATURE, 1, 273.15},
    {"degF", "F|℉",
     "fahrenheit|°F|ºF|degF|deg F|deg_F|deg. F|degree_F|degrees_F|degree F|degrees F|degree_Fahrenheit|"
     "degrees_Fahrenheit|degrees Fahrenheit",
     DIMENSION_TEMPERATURE, 5.0 / 9, 459.67 * 5 / 9},
    {"millibar", "mb", "mbar|millibar|millibars", DIMENSION_OTHER, 0, 0},
    {"(1e-5 m/s2)", "mGal", "mgal|milligal|milligals", DIMENSION_OTHER, 0, 0},
};

static bool is_symbol_of(const char *units, const NamedUnit *unit)
{
    const size_t length = strlen(units);
    for (const char *symbol = unit->symbols; *symbol != '\0'; symbol += strspn(symbol, "|")) {
        const size_t symbol_length = strcspn(symbol, "|");
        if (symbol_length == length && strncmp(symbol, units, length) == 0)
            return true;
        symbol += symbol_length;
    }
    return false;
}

static const NamedUnit *find_whole(const char *units)
{
    for (const NamedUnit *unit = UNITS; unit < UNITS + COUNT_OF(UNITS) && units[0] != '\0'; unit++)
        if (is_symbol_of(units, unit) || string_is_one_of(units, unit->words))
            return unit;
    return NULL;
}

static bool starts_datum(const char *text)
{
    static const char *const starts[] = {"above", "below", "relative", "asl",  "a.s.l", "amsl", "a.m.s.l",
                                         "bsl",   "b.s.l", "msl",      "mllw", "navd",  "ngvd", "egm",
                                         "wgs",   "aod",   "ahd",      "nap",  "nhn"};
    for (int i = 0; i < COUNT_OF(starts); i++)
        if (strncasecmp(text, starts[i], strlen(starts[i])) == 0)
            return true;
    return false;
}

const NamedUnit *named_unit_find(const char *units)
{
    char word[LONGEST_UNIT];
    string_copy(word, sizeof word, units);
    const NamedUnit *unit = find_whole(word);
    for (char *gap = word; unit == NULL && *(gap += strcspn(gap, " _,")) != '\0'; gap++) {
        if (!starts_datum(gap + strspn(gap, " _,(")))
            continue;
        *gap = '\0';
        unit = find_whole(word);
        return unit && unit->dimension == DIMENSION_LENGTH ? unit : NULL;
    }
    return unit;
}

const char *unit_ending(const char *name)
{
    static const char endings[] =
        "m|km|cm|mm|ft|usft|ftus|feet|meter|meters|metre|metres|fathoms|rad|radians";
    const char *gap = strrchr(name, '_');
    /* "flux_per_m" and "mass_kg_m" end in a part of their unit. */
    const bool is_partial = strcasestr(name, "_per_") || strcasestr(name, "_kg_") || strcasestr(name, "_sq_");
    return gap && gap > name && !is_partial && string_is_one_of(gap + 1, endings) && find_whole(gap + 1)
               ? find_whole(gap + 1)->name
               : "";
}

double length_unit_metres(const char *units)
{
    const NamedUnit *unit = named_unit_find(units);
    return unit && unit->dimension == DIMENSION_LENGTH ? unit->size : 0;
}

const char *length_unit_name(double metres)
{
    for (const NamedUnit *unit = UNITS; unit < UNITS + COUNT_OF(UNITS); unit++)
        if (unit->dimension == DIMENSION_LENGTH && fabs(metres / unit->size - 1) < 1e-8)
            return unit->name;
    return "";
}
