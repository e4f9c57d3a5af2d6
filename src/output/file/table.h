/* A table, as CSV or as a NetCDF list.
 * It is written in rounds, within which the ranks' rows follow one another. Collective. */
#pragma once

#include "output/file/cf.h"
#include "output/file/target.h"

enum { MAX_TABLE_COLUMNS = 16 };

typedef enum CellKind {
    CELL_NUMBER,
    CELL_COORDINATE,
    CELL_LABEL /* given as its place among the column's labels */
} CellKind;

typedef struct TableColumn {
    CellKind kind;
    Quantity quantity;
    int axis;
    const char *const *labels;
    int64_t label_count;
} TableColumn;

typedef struct TableSpec {
    Frame frame;
    TableColumn columns[MAX_TABLE_COLUMNS];
    int column_count;
    bool shows_dates;            /* in CSV, for dated time; else years */
    int64_t rows;                /* needed for NetCDF only */
    const char *earlier_history; /* of the model that the table comes from; may be NULL */
} TableSpec;

/* These add columns, and are not collective. */
void table_spec_coordinates(TableSpec *spec);
void table_spec_quantity(TableSpec *spec, const Quantity *quantity);
void table_spec_number(TableSpec *spec, const char *name, const char *long_name, const char *units);
void table_spec_labels(TableSpec *spec, const char *name, const char *const *labels, int64_t count);

typedef struct TableWriter {
    const Target *target;
    const TableSpec *spec;
    int64_t written; /* bytes of CSV, or rows of NetCDF */
    Text text;
    NcWriter netcdf;
    int variables[MAX_TABLE_COLUMNS];
} TableWriter;

Status table_begin(TableWriter *table, const Target *target, const TableSpec *spec);
Status table_add(TableWriter *table, int64_t rows, const double *const *columns);
Status table_finish(TableWriter *table);
void table_free(TableWriter *table);
