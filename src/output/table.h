/* A table of points, as CSV or as a NetCDF list: the coordinates, then one value.
 * It is written in rounds, within which the ranks' rows follow one another. Collective. */
#pragma once

#include "output/cf.h"
#include "output/target.h"

typedef struct TableSpec {
    Frame frame;
    Quantity value;
    bool shows_dates; /* in CSV, for dated time; else years */
    int64_t rows;     /* needed for NetCDF only */
    Provenance provenance;
} TableSpec;

typedef struct TableWriter {
    const Target *target;
    const TableSpec *spec;
    int64_t written; /* bytes of CSV, or rows of NetCDF */
    Text text;
    NcWriter netcdf;
    int variables[MAX_AXES + 1];
} TableWriter;

Status table_begin(TableWriter *table, const Target *target, const TableSpec *spec);
Status table_add(TableWriter *table, int64_t rows, const double *const *columns);
Status table_finish(TableWriter *table);
void table_free(TableWriter *table);
