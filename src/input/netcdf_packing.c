#include "input/netcdf_packing.h"

#include <math.h>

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

/* A bound given as a real number for packed integers is meant for the unpacked values. */
static bool bounds_unpacked(const Variable *variable, const char *attribute)
{
    nc_type type = NC_NAT;
    nc_inq_atttype(variable->group, variable->id, attribute, &type);
    return (type == NC_FLOAT || type == NC_DOUBLE) && variable->type != NC_FLOAT &&
           variable->type != NC_DOUBLE;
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
        limit_range(variable, "valid_max", -INFINITY, bounds[0], packing);
}

Packing packing_of(const Variable *variable)
{
    Packing packing = {
        .unsigned_span = unsigned_span(variable), .least = -INFINITY, .most = INFINITY, .scale = 1};
    ncfile_numbers(variable->group, variable->id, "scale_factor", &packing.scale, 1);
    ncfile_numbers(variable->group, variable->id, "add_offset", &packing.offset, 1);
    if (ncfile_numbers(variable->group, variable->id, "_FillValue", packing.fills, 1) == 0)
        packing.fills[0] = packing.unsigned_span > 0 ? (double)NAN : default_fill(variable->type);
    packing.fill_count =
        1 + ncfile_numbers(variable->group, variable->id, "missing_value", packing.fills + 1, MAX_FILLS);
    for (int i = 0; i < packing.fill_count; i++)
        packing.fills[i] = as_stored(variable, &packing, packing.fills[i]);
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
