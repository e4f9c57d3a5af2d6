/* The variables of a NetCDF file, in all its groups, with what the CF conventions say of them. */
#pragma once

#include "input/netcdf/netcdf_parts.h"
#include "input/table/reader.h"

enum { MAX_DIMENSIONS = 8 };

/* The columns of an ICESat-2 granule that no variable holds. Each is a function of a variable, its carrier.
 */
typedef enum Derivation {
    NOT_DERIVED,
    DERIVED_BEAM,
    DERIVED_PAIR,
    DERIVED_STRONG,
    DERIVED_TRACK,
    DERIVED_CYCLE
} Derivation;

typedef struct Icesat2Product Icesat2Product;

typedef struct Variable {
    int group;
    int id;
    nc_type type;
    int rank;
    int dimensions[MAX_DIMENSIONS]; /* slowest first */
    int64_t lengths[MAX_DIMENSIONS];
    bool is_coordinate; /* named after its only dimension */
    bool is_text;
    int64_t
        characters; /* the length of the last dimension of an array of characters, which `rank` leaves out */
    Derivation derivation;
    int carrier; /* its column */
} Variable;

/* Variable c is the reader's column c; those of text follow the numbers, and derived ones come last. The
 * first part stands for all, under their pattern. */
typedef struct Catalog {
    NcFile file;
    Parts parts;
    const Icesat2Product *product; /* NULL for any other file */
    char track[NAME_CAPACITY];     /* the first group in the labels of its points, such as "gt*" */
    char feature_type[32];         /* of CF's discrete sampling geometries */
    Variable *variables;
    int count; /* without the derived ones */
    int64_t variable_capacity;
    int64_t column_capacity;
} Catalog;

Status catalog_open(Catalog *catalog, Reader *reader);
void catalog_free(Catalog *catalog);

static inline int catalog_parts(const Catalog *catalog)
{
    return (int)max64(catalog->parts.paths.count, 1);
}

/* A column's variable, or its carrier, in one of the parts. */
Status catalog_variable(const Catalog *catalog, const Reader *reader, int column, int part,
                        Variable *variable);

/* Adds the definition of the grid mapping, if the first two coordinates are its axes. */
void catalog_find_crs(const Catalog *catalog, const Reader *reader, const Selection *selection,
                      Text *definition);
void catalog_find_vertical(const Catalog *catalog, const Reader *reader, const Selection *selection,
                           Text *definition);

/* Whether attributes bound a column. */
bool catalog_stated_range(const Catalog *catalog, const Reader *reader, int column, double range[2]);

/* Chooses the value and coordinates that the CF conventions point to. */
Status catalog_choose_defaults(const Catalog *catalog, const Reader *reader, Selection *selection);
