#include "input/las/geo_keys.h"

#include "base/core/little_endian.h"
#include "geo/crs.h"

#include <math.h>
#include <string.h>

/* The numbers of the GeoTIFF specification. */
enum {
    KEY_MODEL = 1024,
    KEY_GEOGRAPHIC = 2048,
    KEY_DATUM = 2050,
    KEY_SEMI_MAJOR_AXIS = 2057,
    KEY_SEMI_MINOR_AXIS = 2058,
    KEY_INVERSE_FLATTENING = 2059,
    KEY_PROJECTED = 3072,
    KEY_PROJECTION = 3074,
    KEY_METHOD = 3075,
    KEY_UNITS = 3076,
    KEY_FIRST_PARALLEL = 3078,
    KEY_SECOND_PARALLEL = 3079,
    KEY_ORIGIN_LONGITUDE = 3080,
    KEY_ORIGIN_LATITUDE = 3081,
    KEY_FALSE_EASTING = 3082,
    KEY_FALSE_NORTHING = 3083,
    KEY_FALSE_ORIGIN_LONGITUDE = 3084,
    KEY_FALSE_ORIGIN_LATITUDE = 3085,
    KEY_FALSE_ORIGIN_EASTING = 3086,
    KEY_FALSE_ORIGIN_NORTHING = 3087,
    KEY_CENTRE_LONGITUDE = 3088,
    KEY_CENTRE_LATITUDE = 3089,
    KEY_ORIGIN_SCALE = 3092,
    KEY_POLE_LONGITUDE = 3095,
    KEY_VERTICAL = 4096,
    KEY_VERTICAL_DATUM = 4098,
    KEY_HEIGHT_UNITS = 4099,
    METHOD_POLAR_STEREOGRAPHIC = 15,
    MODEL_PROJECTED = 1,
    MODEL_GEOGRAPHIC = 2,
    USER_DEFINED = 32767,
    IN_DOUBLES = 34736,
    ENTRY_BYTES = 8
};

/* NaN if the key is absent. */
static double key_value(const GeoKeys *keys, int key)
{
    for (int64_t at = ENTRY_BYTES; at + ENTRY_BYTES <= keys->directory.length; at += ENTRY_BYTES) {
        const char *entry = keys->directory.data + at;
        const int64_t value = load_u16(entry + 6);
        if (load_u16(entry) == key && load_u16(entry + 2) == 0)
            return (double)value;
        if (load_u16(entry) == key && load_u16(entry + 2) == IN_DOUBLES &&
            8 * value + 8 <= keys->doubles.length)
            return load_double(keys->doubles.data + 8 * value);
    }
    return NAN;
}

/* 0 if it is absent or user-defined. */
static int key_code(const GeoKeys *keys, int key)
{
    const double code = key_value(keys, key);
    return code > 0 && code < USER_DEFINED ? (int)code : 0;
}

static double unit_metres(int code)
{
    static const double from_9001[] = {1, 0.3048, 1200.0 / 3937};
    return code >= 9001 && code < 9001 + COUNT_OF(from_9001) ? from_9001[code - 9001] : 0;
}

double geo_keys_unit(const GeoKeys *keys)
{
    return key_code(keys, KEY_MODEL) == MODEL_GEOGRAPHIC ? 0 : unit_metres(key_code(keys, KEY_UNITS));
}

double geo_keys_height_unit(const GeoKeys *keys)
{
    return unit_metres(key_code(keys, KEY_HEIGHT_UNITS));
}

static int geographic_code(const GeoKeys *keys)
{
    const int datum = key_code(keys, KEY_DATUM);
    const int code = key_code(keys, KEY_GEOGRAPHIC);
    return code == 0 && datum > 6000 && datum < 7000 ? datum - 2000 : code;
}

/* As PROJ words the coded geographic system; without one, the ellipsoid of today's datums. */
static void add_datum(const GeoKeys *keys, Text *definition)
{
    static const char method[] = "+proj=longlat ";
    SCOPED(text_free) Text code = {0};
    Crs geographic;
    text_add(&code, "EPSG:%d", geographic_code(keys));
    const bool is_known = geographic_code(keys) > 0 &&
                          crs_describe(text_string(&code), (CrsUse){0}, &geographic) == DRAPE_OK &&
                          strncmp(geographic.parameters, method, strlen(method)) == 0;
    text_add(definition, " %s", is_known ? geographic.parameters + strlen(method) : "+ellps=GRS80");
}

static void add_parameters(const GeoKeys *keys, Text *definition)
{
    static const struct {
        int key;
        const char *name;
    } parameters[] = {{KEY_FIRST_PARALLEL, "lat_1"},
                      {KEY_SECOND_PARALLEL, "lat_2"},
                      {KEY_FALSE_ORIGIN_LONGITUDE, "lon_0"},
                      {KEY_FALSE_ORIGIN_LATITUDE, "lat_0"},
                      {KEY_ORIGIN_LONGITUDE, "lon_0"},
                      {KEY_ORIGIN_LATITUDE, "lat_0"},
                      {KEY_CENTRE_LONGITUDE, "lon_0"},
                      {KEY_CENTRE_LATITUDE, "lat_0"},
                      {KEY_FALSE_ORIGIN_EASTING, "x_0"},
                      {KEY_FALSE_ORIGIN_NORTHING, "y_0"},
                      {KEY_FALSE_EASTING, "x_0"},
                      {KEY_FALSE_NORTHING, "y_0"},
                      {KEY_ORIGIN_SCALE, "k_0"},
                      {KEY_SEMI_MAJOR_AXIS, "a"},
                      {KEY_SEMI_MINOR_AXIS, "b"},
                      {KEY_INVERSE_FLATTENING, "rf"}};
    const double unit = geo_keys_unit(keys) > 0 ? geo_keys_unit(keys) : 1;
    for (int i = 0; i < COUNT_OF(parameters); i++) {
        const double value = key_value(keys, parameters[i].key);
        const bool is_length = parameters[i].name[0] == 'x' || parameters[i].name[0] == 'y';
        if (isnan(value))
            continue;
        text_add(definition, " +%s=", parameters[i].name);
        text_add_number(definition, is_length ? value * unit : value);
    }
    if (isnan(key_value(keys, KEY_SEMI_MAJOR_AXIS)))
        add_datum(keys, definition);
}

/* The key of the origin holds the latitude of true scale, whose sign tells the pole. PROJ takes the first of
 * two values. */
static void add_polar_origin(const GeoKeys *keys, Text *definition)
{
    const double origin = key_value(keys, KEY_ORIGIN_LATITUDE);
    const double parallel = key_value(keys, KEY_FIRST_PARALLEL);
    const double true_scale = isnan(parallel) || (parallel == 0 && !isnan(origin)) ? origin : parallel;
    text_add(definition, "+proj=stere +lat_0=%d", true_scale < 0 ? -90 : 90);
    if (fabs(true_scale) < 90) {
        text_add(definition, " +k_0=1 +lat_ts=");
        text_add_number(definition, true_scale);
    }
    if (!isnan(key_value(keys, KEY_POLE_LONGITUDE))) {
        text_add(definition, " +lon_0=");
        text_add_number(definition, key_value(keys, KEY_POLE_LONGITUDE));
    }
}

/* A system without a code: a coded projection on a coded datum, or one of the usual methods. */
static void add_own_projection(const GeoKeys *keys, Text *definition)
{
    static const char *const methods[] = {
        [1] = "tmerc", [8] = "lcc", [10] = "laea", [11] = "aea", [14] = "stere", [16] = "sterea"};
    const int method = key_code(keys, KEY_METHOD);
    const int projection = key_code(keys, KEY_PROJECTION);
    if (projection > 0 && geographic_code(keys) > 0) {
        text_add(definition, "urn:ogc:def:crs,crs:EPSG::%d,cs:EPSG::4400,coordinateOperation:EPSG::%d",
                 geographic_code(keys), projection);
    } else if (method == METHOD_POLAR_STEREOGRAPHIC) {
        add_polar_origin(keys, definition);
        add_parameters(keys, definition);
    } else if (method < COUNT_OF(methods) && methods[method]) {
        text_add(definition, "+proj=%s", methods[method]);
        add_parameters(keys, definition);
    } else if (method > 0 || projection > 0) {
        text_add(definition, "unsupported"); /* so that its user hears that it is not known */
    }
}

void geo_keys_define(const GeoKeys *keys, Text *definition)
{
    const int model = key_code(keys, KEY_MODEL);
    if (model != MODEL_GEOGRAPHIC && key_code(keys, KEY_PROJECTED) > 0)
        text_add(definition, "EPSG:%d", key_code(keys, KEY_PROJECTED));
    else if (model == MODEL_PROJECTED || (model == 0 && key_value(keys, KEY_PROJECTED) == USER_DEFINED))
        add_own_projection(keys, definition);
    else if (model <= MODEL_GEOGRAPHIC && geographic_code(keys) > 0)
        text_add(definition, "EPSG:%d", geographic_code(keys));
}

/* The first version of GeoTIFF gave the codes of ellipsoids and of datums in place of those of systems. */
void geo_keys_define_vertical(const GeoKeys *keys, Text *definition)
{
    const int code = key_code(keys, KEY_VERTICAL);
    const bool is_datum = code >= 5101 && code <= 5106;
    const int datum = is_datum ? code : key_code(keys, KEY_VERTICAL_DATUM);
    if (code > 5000 && code <= 5033)
        text_add(definition, "ellipsoid");
    else if (code > 0 && !is_datum)
        text_add(definition, "EPSG:%d", code);
    else if (datum > 0)
        text_add(definition, "urn:ogc:def:datum:EPSG::%d", datum);
}

void geo_keys_free(GeoKeys *keys)
{
    text_free(&keys->directory);
    text_free(&keys->doubles);
}
