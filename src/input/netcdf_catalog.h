/* The numeric variables of a NetCDF file, in all its groups, with what the CF conventions say of them. */
#pragma once

#include "base/nc_file.h"
#include "input/reader.h"

enum { MAX_DIMENSIONS = 8 };

typedef struct Variable {
    int group;
    int id;
    nc_type type;
    int rank;
    int dimensions[MAX_DIMENSIONS]; /* slowest first */
    int64_t lengths[MAX_DIMENSIONS];
    bool is_coordinate; /* named after its only dimension */
} Variable;

/* Variable c is the reader's column c. */
typedef struct Catalog {
    NcFile file;
    Variable *variables;
    int64_t variable_capacity;
    int64_t column_capacity;
} Catalog;

Status catalog_open(Catalog *catalog, Reader *reader);
void catalog_free(Catalog *catalog);

/* Chooses the value and coordinates that the CF conventions point to. */
Status catalog_choose_defaults(const Catalog *catalog, const Reader *reader, Selection *selection);
