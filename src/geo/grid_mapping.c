#include "geo/grid_mapping.h"

#include "base/core/number.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MOST_PARAMETERS = 5 };

/* A CF attribute and its PROJ key. "lat_1" stands for a pair with "lat_2". */
typedef struct Parameter {
    const char *attribute;
    const char *key;
} Parameter;

typedef struct Projection {
    const char *mapping;
    const char *method;
    Parameter parameters[MOST_PARAMETERS];
} Projection;

#define ORIGIN_LATITUDE                                                                                      \
    {                                                                                                        \
        "latitude_of_projection_origin", "lat_0"                                                             \
    }
#define ORIGIN_LONGITUDE                                                                                     \
    {                                                                                                        \
        "longitude_of_projection_origin", "lon_0"                                                            \
    }
#define CENTRAL_MERIDIAN                                                                                     \
    {                                                                                                        \
        "longitude_of_central_meridian", "lon_0"                                                             \
    }
#define ORIGIN_SCALE                                                                                         \
    {                                                                                                        \
        "scale_factor_at_projection_origin", "k"                                                             \
    }
#define TRUE_PARALLEL                                                                                        \
    {                                                                                                        \
        "standard_parallel", "lat_ts"                                                                        \
    }
#define CONE_PARALLELS                                                                                       \
    {                                                                                                        \
        "standard_parallel", "lat_1"                                                                         \
    }

/* Of two with one method, the first is for an origin at a pole. */
static const Projection PROJECTIONS[] = {
    {"polar_stereographic",
     "stere",
     {ORIGIN_LATITUDE,
      {"straight_vertical_longitude_from_pole", "lon_0"},
      ORIGIN_LONGITUDE,
      TRUE_PARALLEL,
      ORIGIN_SCALE}},
    {"stereographic", "stere", {ORIGIN_LATITUDE, ORIGIN_LONGITUDE, ORIGIN_SCALE}},
    {"transverse_mercator",
     "tmerc",
     {ORIGIN_LATITUDE, CENTRAL_MERIDIAN, {"scale_factor_at_central_meridian", "k"}}},
    {"lambert_conformal_conic", "lcc", {ORIGIN_LATITUDE, CENTRAL_MERIDIAN, CONE_PARALLELS}},
    {"albers_conical_equal_area", "aea", {ORIGIN_LATITUDE, CENTRAL_MERIDIAN, CONE_PARALLELS}},
    {"lambert_azimuthal_equal_area", "laea", {ORIGIN_LATITUDE, ORIGIN_LONGITUDE}},
    {"lambert_cylindrical_equal_area", "cea", {CENTRAL_MERIDIAN, TRUE_PARALLEL, ORIGIN_SCALE}},
    {"azimuthal_equidistant", "aeqd", {ORIGIN_LATITUDE, ORIGIN_LONGITUDE}},
    {"mercator", "merc", {ORIGIN_LONGITUDE, TRUE_PARALLEL, ORIGIN_SCALE}},
    {"orthographic", "ortho", {ORIGIN_LATITUDE, ORIGIN_LONGITUDE}},
    {"sinusoidal", "sinu", {ORIGIN_LONGITUDE, CENTRAL_MERIDIAN}},
};

static const Parameter FALSE_ORIGIN[] = {{"false_easting", "x_0"}, {"false_northing", "y_0"}};

/* ---- Reading ---- */

typedef struct Mapping {
    int group;
    int variable;
    Text *definition;
} Mapping;

static void add_key(Text *definition, const char *key, double number)
{
    text_add(definition, " +%s=", key);
    text_add_number(definition, number);
}

static bool copy_parameter(const Mapping *mapping, Parameter parameter, double factor, double shift)
{
    double numbers[2];
    const int count = ncfile_numbers(mapping->group, mapping->variable, parameter.attribute, numbers, 2);
    if (count > 0)
        add_key(mapping->definition, parameter.key, numbers[0] * factor + shift);
    if (count > 0 && strcmp(parameter.key, "lat_1") == 0)
        add_key(mapping->definition, "lat_2", numbers[count - 1]);
    return count > 0;
}

/* The Helmert shift to WGS 84 has 3, 6 or 7 numbers, which some files give as one text. */
static bool copy_datum_shift(const Mapping *mapping)
{
    double numbers[7] = {0};
    SCOPED(text_free) Text text = {0};
    int count = 0;
    if (!ncfile_text(mapping->group, mapping->variable, "towgs84", &text))
        count = ncfile_numbers(mapping->group, mapping->variable, "towgs84", numbers, COUNT_OF(numbers));
    for (const char *next = text_string(&text); next && count < COUNT_OF(numbers); count += next != NULL)
        next = number_scan(next + strspn(next, " ,["), '.', &numbers[count]);
    for (int i = 0; i < COUNT_OF(numbers) && count >= 3; i++) {
        text_add(mapping->definition, "%s", i == 0 ? " +towgs84=" : ",");
        text_add_number(mapping->definition, i < count ? numbers[i] : 0);
    }
    return count >= 3;
}

static void copy_ellipsoid(const Mapping *mapping)
{
    const bool is_shifted = copy_datum_shift(mapping);
    double flattening = 0;
    ncfile_numbers(mapping->group, mapping->variable, "inverse_flattening", &flattening, 1);
    if (copy_parameter(mapping, (Parameter){"semi_major_axis", "a"}, 1, 0)) {
        if (flattening > 0)
            add_key(mapping->definition, "rf", flattening);
        else
            copy_parameter(mapping, (Parameter){"semi_minor_axis", "b"}, 1, 0);
    } else if (!copy_parameter(mapping, (Parameter){"earth_radius", "R"}, 1, 0)) {
        text_add(mapping->definition, " %s", is_shifted ? "+ellps=WGS84" : "+datum=WGS84");
    }
    copy_parameter(mapping, (Parameter){"longitude_of_prime_meridian", "pm"}, 1, 0);
}

static bool copy_method(const Mapping *mapping, const char *name, double unit_metres)
{
    if (string_is_one_of(name, "latitude_longitude")) {
        text_add(mapping->definition, "+proj=longlat");
        return true;
    }
    if (string_is_one_of(name, "rotated_latitude_longitude")) {
        text_add(mapping->definition, "+proj=ob_tran +o_proj=longlat");
        copy_parameter(mapping, (Parameter){"grid_north_pole_latitude", "o_lat_p"}, 1, 0);
        copy_parameter(mapping, (Parameter){"grid_north_pole_longitude", "lon_0"}, 1, 180);
        if (!copy_parameter(mapping, (Parameter){"north_pole_grid_longitude", "o_lon_p"}, 1, 0))
            add_key(mapping->definition, "o_lon_p", 0);
        return true;
    }
    for (const Projection *known = PROJECTIONS; known < PROJECTIONS + COUNT_OF(PROJECTIONS); known++) {
        if (!string_is_one_of(name, known->mapping))
            continue;
        text_add(mapping->definition, "+proj=%s", known->method);
        for (int p = 0; p < MOST_PARAMETERS && known->parameters[p].key; p++) {
            /* Files often give a scale of 1 beside the parallel that sets it. */
            if (strcmp(known->parameters[p].key, "k") != 0 ||
                !strstr(text_string(mapping->definition), "lat_ts"))
                copy_parameter(mapping, known->parameters[p], 1, 0);
        }
        for (int p = 0; p < COUNT_OF(FALSE_ORIGIN); p++)
            copy_parameter(mapping, FALSE_ORIGIN[p], unit_metres > 0 ? unit_metres : 1, 0);
        return true;
    }
    return false;
}

static void add_alternative(Text *definition, const Text *alternative)
{
    if (alternative->length > 0 && definition->length > 0)
        text_add(definition, "%c", CRS_OR_ELSE);
    text_add(definition, "%s", text_string(alternative));
}

static void add_attributes(const Mapping *mapping, const char *const *attributes, int count)
{
    for (int i = 0; i < count; i++) {
        SCOPED(text_free) Text text = {0};
        double code = 0;
        if (!ncfile_text(mapping->group, mapping->variable, attributes[i], &text) &&
            ncfile_numbers(mapping->group, mapping->variable, attributes[i], &code, 1) == 1)
            text_add_number(&text, code);
        add_alternative(mapping->definition, &text);
    }
}

void grid_mapping_read(int group, int variable, double unit_metres, Text *definition)
{
    static const char *const exact[] = {"crs_wkt",   "spatial_ref",  "esri_pe_string", "epsg_code",
                                        "EPSG_code", "spatial_epsg", "epsg",           "EPSG"};
    static const char *const strings[] = {"proj4", "proj4text", "proj4_string", "proj4_params",
                                          "proj_params"};
    SCOPED(text_free) Text parameters = {0};
    char name[64];
    ncfile_string(group, variable, "grid_mapping_name", name, sizeof name);
    if (copy_method(&(Mapping){group, variable, &parameters}, name, unit_metres))
        copy_ellipsoid(&(Mapping){group, variable, &parameters});
    const Mapping mapping = {group, variable, definition};
    add_attributes(&mapping, exact, COUNT_OF(exact));
    add_alternative(definition, &parameters);
    add_attributes(&mapping, strings, COUNT_OF(strings));
    if (definition->length == 0)
        text_add(definition, "%s", name); /* so that its user hears that it is not known */
}

void grid_mapping_read_vertical(int group, int variable, Text *definition)
{
    static const char *const attributes[] = {"vertical_wkt", "geopotential_datum_name", "vertical_datum",
                                             "geoid_name"};
    for (int i = 0; i < COUNT_OF(attributes) && definition->length == 0; i++)
        ncfile_text(group, variable, attributes[i], definition);
}

/* ---- Writing ---- */

static bool find_key(const char *parameters, const char *key, double *number)
{
    char start[16];
    snprintf(start, sizeof start, " +%s=", key);
    const char *found = strstr(parameters, start);
    return found && number_scan(found + strlen(start), '.', number) != NULL;
}

static double key_or(const char *parameters, const char *key, double otherwise)
{
    find_key(parameters, key, &otherwise);
    return otherwise;
}

/* CF knows UTM only as the transverse Mercator that it is. */
static void spell_out(const char *parameters, Text *full)
{
    if (strncmp(parameters, "+proj=utm ", 10) != 0) {
        text_add(full, "%s", parameters);
        return;
    }
    text_add(full, "+proj=tmerc +lat_0=0 +k=0.9996 +x_0=500000");
    add_key(full, "y_0", strstr(parameters, "+south") ? 1e7 : 0);
    add_key(full, "lon_0", 6 * key_or(parameters, "zone", 0) - 183);
}

/* NULL where CF's parameters cannot say what the system is. */
static const Projection *find_projection(const char *parameters)
{
    if (strstr(parameters, "+nadgrids=@null") || strstr(parameters, "+axis=") ||
        key_or(parameters, "k_0", 1) != 1)
        return NULL;
    const bool is_polar = fabs(key_or(parameters, "lat_0", 0)) == 90;
    for (int i = is_polar ? 0 : 1; i < COUNT_OF(PROJECTIONS); i++) {
        char start[32];
        snprintf(start, sizeof start, "+proj=%s ", PROJECTIONS[i].method);
        if (strncmp(parameters, start, strlen(start)) == 0)
            return &PROJECTIONS[i];
    }
    return NULL;
}

static void write_number(NcWriter *writer, int variable, const char *name, double number)
{
    nc_writer_numbers(writer, variable, name, 1, &number);
}

static void write_projection(NcWriter *writer, int variable, const Crs *crs)
{
    SCOPED(text_free) Text full = {0};
    spell_out(crs->parameters, &full);
    const char *parameters = text_string(&full);
    const Projection *projection = find_projection(parameters);
    if (projection == NULL)
        return;
    nc_writer_text(writer, variable, "grid_mapping_name", projection->mapping);
    for (int p = 0; p < MOST_PARAMETERS && projection->parameters[p].key; p++) {
        const Parameter parameter = projection->parameters[p];
        double numbers[2];
        const bool is_pair =
            strcmp(parameter.key, "lat_1") == 0 && find_key(parameters, "lat_2", &numbers[1]);
        if (find_key(parameters, parameter.key, numbers))
            nc_writer_numbers(writer, variable, parameter.attribute, 1 + is_pair, numbers);
    }
    for (int p = 0; p < COUNT_OF(FALSE_ORIGIN); p++)
        write_number(writer, variable, FALSE_ORIGIN[p].attribute,
                     key_or(parameters, FALSE_ORIGIN[p].key, 0) / crs->unit_metres);
}

static void write_rotation(NcWriter *writer, int variable, const char *parameters)
{
    nc_writer_text(writer, variable, "grid_mapping_name", "rotated_latitude_longitude");
    write_number(writer, variable, "grid_north_pole_latitude", key_or(parameters, "o_lat_p", 90));
    write_number(writer, variable, "grid_north_pole_longitude", key_or(parameters, "lon_0", 0) - 180);
    write_number(writer, variable, "north_pole_grid_longitude", key_or(parameters, "o_lon_p", 0));
}

static void write_horizontal(NcWriter *writer, int variable, const Crs *crs)
{
    SCOPED(text_free) Text wkt = {0};
    crs_add_compound_wkt(crs, &wkt);
    if (crs->kind == CRS_GEOGRAPHIC)
        nc_writer_text(writer, variable, "grid_mapping_name", "latitude_longitude");
    else if (crs->kind == CRS_ROTATED)
        write_rotation(writer, variable, crs->parameters);
    else
        write_projection(writer, variable, crs);
    write_number(writer, variable, "semi_major_axis", crs->semi_major_axis);
    write_number(writer, variable, "inverse_flattening", crs->inverse_flattening);
    write_number(writer, variable, "longitude_of_prime_meridian", crs->prime_meridian);
    if (crs->kind == CRS_PROJECTED)
        write_number(writer, variable, "metres_per_unit", crs->unit_metres);
    nc_writer_text(writer, variable, "long_name", crs->name);
    nc_writer_text(writer, variable, "code", crs->code);
    nc_writer_text(writer, variable, "proj_params", crs->parameters);
    nc_writer_text(writer, variable, "crs_wkt", text_string(&wkt));
    nc_writer_text(writer, variable, "spatial_ref", text_string(&wkt)); /* where GMT looks */
    if (strcmp(text_string(&wkt), crs->wkt) != 0)
        nc_writer_text(writer, variable, "horizontal_wkt", crs->wkt);
}

/* CF has a name only for datums that follow gravity. */
static const char *datum_attribute(bool is_ellipsoidal)
{
    return is_ellipsoidal ? "vertical_datum" : "geopotential_datum_name";
}

static void write_vertical(NcWriter *writer, int variable, const Vertical *vertical)
{
    nc_writer_text(writer, variable, datum_attribute(vertical->is_ellipsoidal), vertical->datum);
    nc_writer_text(writer, variable, "vertical_name", vertical->name);
    nc_writer_text(writer, variable, "vertical_wkt", vertical->wkt);
    nc_writer_text(writer, variable, "vertical_positive", direction_name(vertical->direction));
    if (vertical->unit_metres > 0)
        write_number(writer, variable, "vertical_metres_per_unit", vertical->unit_metres);
}

static bool is_worth_writing(const Crs *crs)
{
    return crs->wkt[0] != '\0' || vertical_is_known(&crs->vertical);
}

void grid_mapping_write(NcWriter *writer, const Crs *crs)
{
    if (!is_worth_writing(crs))
        return;
    const int variable = nc_writer_variable(writer, "crs", 0, (const int[MAX_AXES]){0});
    if (crs->wkt[0] != '\0')
        write_horizontal(writer, variable, crs);
    if (vertical_is_known(&crs->vertical))
        write_vertical(writer, variable, &crs->vertical);
}

void grid_mapping_attach(NcWriter *writer, int variable, const Crs *crs)
{
    nc_writer_text(writer, variable, "grid_mapping", is_worth_writing(crs) ? "crs" : "");
}

static void restore_vertical(const NcFile *file, int variable, Vertical *vertical)
{
    char direction[8];
    vertical->is_ellipsoidal = nc_inq_attid(file->id, variable, datum_attribute(true), &(int){0}) == NC_NOERR;
    ncfile_string(file->id, variable, datum_attribute(vertical->is_ellipsoidal), vertical->datum,
                  sizeof vertical->datum);
    ncfile_string(file->id, variable, "vertical_name", vertical->name, sizeof vertical->name);
    ncfile_string(file->id, variable, "vertical_wkt", vertical->wkt, sizeof vertical->wkt);
    ncfile_string(file->id, variable, "vertical_positive", direction, sizeof direction);
    ncfile_numbers(file->id, variable, "vertical_metres_per_unit", &vertical->unit_metres, 1);
    vertical->direction = direction_find(direction);
}

void grid_mapping_restore(const NcFile *file, Crs *crs)
{
    int variable = 0;
    *crs = (Crs){0};
    if (nc_inq_varid(file->id, "crs", &variable) != NC_NOERR)
        return;
    char mapping[64];
    ncfile_string(file->id, variable, "grid_mapping_name", mapping, sizeof mapping);
    ncfile_string(file->id, variable, "long_name", crs->name, sizeof crs->name);
    ncfile_string(file->id, variable, "code", crs->code, sizeof crs->code);
    ncfile_string(file->id, variable, "proj_params", crs->parameters, sizeof crs->parameters);
    ncfile_string(file->id, variable, "horizontal_wkt", crs->wkt, sizeof crs->wkt);
    if (crs->wkt[0] == '\0')
        ncfile_string(file->id, variable, "crs_wkt", crs->wkt, sizeof crs->wkt);
    restore_vertical(file, variable, &crs->vertical);
    ncfile_numbers(file->id, variable, "semi_major_axis", &crs->semi_major_axis, 1);
    ncfile_numbers(file->id, variable, "inverse_flattening", &crs->inverse_flattening, 1);
    ncfile_numbers(file->id, variable, "longitude_of_prime_meridian", &crs->prime_meridian, 1);
    if (ncfile_numbers(file->id, variable, "metres_per_unit", &crs->unit_metres, 1) == 1)
        crs->kind = CRS_PROJECTED;
    else if (crs->wkt[0] != '\0')
        crs->kind = strcmp(mapping, "latitude_longitude") == 0 ? CRS_GEOGRAPHIC : CRS_ROTATED;
}
