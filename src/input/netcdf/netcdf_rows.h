/* The rows of one part of a NetCDF file: the elements of the value. Every other chosen variable is repeated
 * along the dimensions that it lacks. A piece is a slab of those elements. */
#pragma once

#include "input/netcdf/netcdf_links.h"

typedef struct ChosenVariable {
    Variable variable;
    Packing packing;
    Chain chain; /* where its dimension is not one of the rows' */
} ChosenVariable;

typedef struct NetcdfRows {
    const Catalog *catalog;
    const Reader *reader;
    int dimensions[MAX_AXES]; /* those whose length is not 1, fastest first */
    int rank;
    Slabs slabs;
    ChosenVariable *chosen;
    int chosen_count;
    double *stored; /* one variable's part of a slab */
    int64_t stored_capacity;
} NetcdfRows;

Status netcdf_rows_create(NetcdfRows *rows, const Catalog *catalog, const Reader *reader, int part);

/* The k-th chosen variable at each element of a box of the rows. */
Status netcdf_rows_read(NetcdfRows *rows, int k, const Box *slab, double *column);

/* The least and greatest number of the k-th chosen variable, if it is small beside the rows. */
bool netcdf_rows_range(NetcdfRows *rows, int k, double range[2]);

void netcdf_rows_free(NetcdfRows *rows);
