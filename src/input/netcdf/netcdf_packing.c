#include "input/netcdf/netcdf_packing.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static double default_fill(nc_type type)
{
    switch (type) {
    case NC_SHORT:
        return NC_FILL_SHORT;
    case NC_USHORT:
        return NC_FILL_USHORT;
    case NC_INT:
        return NC_FILL_INT;
    case NC_UINT:
        return NC_FILL_UINT;
    case NC_INT64:
        return (double)NC_FILL_INT64;
    case NC_UINT64:
        return (double)NC_FILL_UINT64;
    case NC_FLOAT:
        return (double)NC_FILL_FLOAT;
    case NC_DOUBLE:
        return NC_FILL_DOUBLE;
    default:
        return NAN; /* every byte is a valid one */
    }
}

static double unsigned_span(const Variable *variable)
{
    char flag[8];
    ncfile_string(variable->group, variable->id, "_Unsigned", flag, sizeof flag);
    if (!string_is_one_of(flag, "true"))
        return 0;
    if (variable->type == NC_BYTE)
        return 0x1p8;
    if (variable->type == NC_SHORT)
        return 0x1p16;
    return variable->type == NC_INT ? 0x1p32 : 0;
}

/* An attribute may have a wider type than its variable. */
static double as_stored(const Variable *variable, const Packing *packing, double number)
{
    if (variable->type == NC_FLOAT)
        return (double)(float)number;
    return number < 0 ? number + packing->unsigned_span : number;
}

static bool is_real(nc_type type)
{
    return type == NC_FLOAT || type == NC_DOUBLE;
}

static nc_type attribute_type(const Variable *variable, const char *attribute)
{
    nc_type type = NC_NAT;
    nc_inq_atttype(variable->group, variable->id, attribute, &type);
    return type;
}

/* A bound given as a real number for packed integers is meant for the unpacked values. */
static bool bounds_unpacked(const Variable *variable, const char *attribute)
{
    return is_real(attribute_type(variable, attribute)) && !is_real(variable->type);
}

static void limit_range(const Variable *variable, const char *attribute, double least, double most,
                        Packing *packing)
{
    if (bounds_unpacked(variable, attribute)) {
        const double one = (least - packing->offset) / packing->scale;
        const double other = (most - packing->offset) / packing->scale;
        packing->least = fmax(packing->least, round(fmin(one, other)));
        packing->most = fmin(packing->most, round(fmax(one, other)));
        return;
    }
    packing->least = fmax(packing->least, as_stored(variable, packing, least));
    packing->most = fmin(packing->most, as_stored(variable, packing, most));
}

static void read_valid_range(const Variable *variable, Packing *packing)
{
    double bounds[2];
    if (ncfile_numbers(variable->group, variable->id, "valid_range", bounds, 2) == 2)
        limit_range(variable, "valid_range", bounds[0], bounds[1], packing);
    if (ncfile_numbers(variable->group, variable->id, "valid_min", bounds, 1) == 1)
        limit_range(variable, "valid_min", bounds[0], INFINITY, packing);
    if (ncfile_numbers(variable->group, variable->id, "valid_max", bounds, 1) == 1)
        limit_range(variable, "valid_max", -(double)INFINITY, bounds[0], packing);
}

static void add_fill(const Variable *variable, double number, Packing *packing)
{
    packing->fills[packing->fill_count++] = as_stored(variable, packing, number);
}

/* The stored number that unpacks to this one, give or take a scale in single precision; NaN if none does. */
static double pack(const Variable *variable, const Packing *packing, double number)
{
    const double stored = (number - packing->offset) / packing->scale;
    if (is_real(variable->type))
        return stored;
    const double slack =
        2 * (double)FLT_EPSILON * (fabs(number) + fabs(packing->offset)) / fabs(packing->scale);
    return fabs(stored - round(stored)) <= slack ? round(stored) : (double)NAN;
}

/* The double that was meant by a float such as 1e20f. */
static double widen_decimally(double number)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.*g", FLT_DIG, number);
    return strtod(digits, NULL);
}

/* Writers do not always give these attributes the type of their variable. Returns how many numbers it has. */
static int read_fills(const Variable *variable, const char *attribute, int capacity, Packing *packing)
{
    double fills[MAX_FILLS];
    const int count = ncfile_numbers(variable->group, variable->id, attribute, fills, capacity);
    for (int i = 0; i < count; i++) {
        add_fill(variable, fills[i], packing);
        if (variable->type == NC_DOUBLE && attribute_type(variable, attribute) == NC_FLOAT)
            add_fill(variable, widen_decimally(fills[i]), packing);
        else if (!is_real(variable->type) && fills[i] != round(fills[i]))
            add_fill(variable, pack(variable, packing, fills[i]), packing);
    }
    return count;
}

void packing_add_marker(Packing *packing, const Variable *variable, double marker)
{
    size_t bytes = 0;
    nc_inq_type(variable->group, variable->type, NULL, &bytes);
    /* A marker that no stored integer unpacks to can only mean the stored one, as ncdump shows it. */
    const double stored = pack(variable, packing, marker);
    const bool is_reachable = is_real(variable->type) || fabs(stored) < ldexp(1, 8 * (int)bytes);
    add_fill(variable, is_reachable ? stored : marker, packing);
}

Packing packing_of(const Variable *variable)
{
    Packing packing = {
        .unsigned_span = unsigned_span(variable), .least = -(double)INFINITY, .most = INFINITY, .scale = 1};
    ncfile_numbers(variable->group, variable->id, "scale_factor", &packing.scale, 1);
    ncfile_numbers(variable->group, variable->id, "add_offset", &packing.offset, 1);
    if (read_fills(variable, "_FillValue", 1, &packing) == 0 && packing.unsigned_span == 0)
        add_fill(variable, default_fill(variable->type), &packing);
    read_fills(variable, "missing_value", MAX_FILLS, &packing);
    /* CF allows an axis no gaps, and longitudes of 0 to 360 often come with a range of -180 to 180. */
    if (!variable->is_coordinate)
        read_valid_range(variable, &packing);
    return packing;
}

/* A plain loop for each step, which the compiler vectorises, and only for the steps that are needed. */
void packing_apply(const Packing *packing, double *numbers, int64_t count)
{
    const Packing p = *packing;
    if (p.unsigned_span > 0)
        for (int64_t i = 0; i < count; i++)
            numbers[i] += numbers[i] < 0 ? p.unsigned_span : 0;
    for (int f = 0; f < p.fill_count; f++)
        for (int64_t i = 0; i < count; i++)
            numbers[i] = numbers[i] == p.fills[f] ? (double)NAN : numbers[i];
    if (isfinite(p.least) || isfinite(p.most))
        for (int64_t i = 0; i < count; i++)
            numbers[i] = numbers[i] < p.least || numbers[i] > p.most ? (double)NAN : numbers[i];
    if (p.scale != 1 || p.offset != 0)
        for (int64_t i = 0; i < count; i++)
            numbers[i] = numbers[i] * p.scale + p.offset;
}
