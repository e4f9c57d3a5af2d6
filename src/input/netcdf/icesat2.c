#include "input/netcdf/icesat2.h"

#include "base/core/memory.h"
#include "input/netcdf/icesat2_orbit.h"
#include "input/table/column.h"

#include <fnmatch.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

struct Icesat2Product {
    const char *name;
    const char *tracks; /* the pattern of their groups, */
    const char *track;  /* and a closer one of one's name */
    const char *folder; /* of the points, in a track; the paths below start there */
    const char *value;
    const char *sigma; /* "" if the points weigh alike by default */
    int axes;
    const char *cycles; /* the variable that numbers them; "" if a granule has one */
};

static const Icesat2Product PRODUCTS[] = {
    {"ATL06", "gt*/", "gt[123][lr]", "land_ice_segments/", "h_li", "h_li_sigma", 3, ""},
    {"ATL08", "gt*/", "gt[123][lr]", "land_segments/", "terrain/h_te_best_fit", "", 2, ""},
    {"ATL11", "pt*/", "pt[123]", "", "h_corr", "", 3, "cycle_number"},
};

static const char *const COORDINATES[] = {"longitude", "latitude", "delta_time"};
static const char *const DERIVED_NAMES[] = {[DERIVED_BEAM] = "beam",
                                            [DERIVED_PAIR] = "pair",
                                            [DERIVED_STRONG] = "strong",
                                            [DERIVED_TRACK] = "rgt",
                                            [DERIVED_CYCLE] = "cycle"};

static bool calls_itself(const NcFile *file, const Icesat2Product *product)
{
    char name[16];
    char type[16];
    ncfile_string(file->id, NC_GLOBAL, "short_name", name, sizeof name);
    ncfile_string(file->id, NC_GLOBAL, "identifier_product_type", type, sizeof type);
    return strcmp(name, product->name) == 0 || strcmp(type, product->name) == 0;
}

static void first_group(const char *path, char group[NAME_CAPACITY])
{
    path = path ? path + (path[0] == '/') : "";
    const size_t length = strchr(path, '/') ? strcspn(path, "/") : 0;
    string_copy(group, (size_t)min64((int64_t)length + 1, NAME_CAPACITY), path);
}

static bool names_one_track(const char *path, const Icesat2Product *product)
{
    char group[NAME_CAPACITY];
    first_group(path, group);
    return fnmatch(product->track, group, 0) == 0;
}

static Status find_tracks_with(Parts *tracks, const NcFile *file, const Icesat2Product *product,
                               const char *name)
{
    char path[NAME_CAPACITY];
    snprintf(path, sizeof path, "%s%s%s", product->tracks, product->folder, name);
    parts_free(tracks);
    return parts_find(tracks, file, path);
}

/* A subset may lack the default value, or have no track left at all. */
static Status find_product(Catalog *catalog, Parts *tracks)
{
    for (const Icesat2Product *product = PRODUCTS; product < PRODUCTS + COUNT_OF(PRODUCTS); product++) {
        TRY(find_tracks_with(tracks, &catalog->file, product, product->value));
        if (tracks->paths.count == 0 && !calls_itself(&catalog->file, product))
            continue;
        catalog->product = product;
        return tracks->paths.count > 0 ? DRAPE_OK
                                       : find_tracks_with(tracks, &catalog->file, product, "latitude");
    }
    return DRAPE_OK;
}

/* Scripts copy the variables of one track to the root, with the granule's attributes. */
static bool is_flattened(const Catalog *catalog)
{
    int group = 0;
    int id = 0;
    return netcdf_resolve(catalog->file.id, basename(catalog->product->value), &group, &id);
}

Status icesat2_find_tracks(Catalog *catalog, Reader *reader)
{
    const ReaderSettings *settings = reader->settings;
    SCOPED(parts_free) Parts tracks = {0};
    TRY(find_product(catalog, &tracks));
    const Icesat2Product *product = catalog->product;
    if (product == NULL)
        return DRAPE_OK;
    const char *named =
        names_one_track(settings->value, product) ? settings->value : settings->coordinates.names[0];
    if (catalog->parts.pattern.length == 0 && names_one_track(named, product)) {
        first_group(named, catalog->track);
        return DRAPE_OK;
    }
    if (catalog->parts.pattern.length == 0) {
        catalog->parts = tracks;
        tracks = (Parts){0};
    }
    first_group(text_string(&catalog->parts.pattern), catalog->track);
    reader->has_no_rows = catalog->parts.paths.count == 0 && !is_flattened(catalog);
    if (reader->has_no_rows)
        return REFUSE("%s: has no beam with heights; choose granules that cross the area", reader->path);
    return DRAPE_OK;
}

/* The column of a variable in the product's folder. */
static int find_own(const Catalog *catalog, const Reader *reader, const char *name)
{
    SCOPED(text_free) Text label = {0};
    text_add(&label, "%s/%s%s", catalog->track, catalog->product->folder, name);
    return name[0] != '\0' ? column_lookup(reader, text_string(&label)) : NO_COLUMN;
}

static void fill_in_units(const Catalog *catalog, Reader *reader, const char *name, const char *units)
{
    const int column = find_own(catalog, reader, name);
    if (column != NO_COLUMN && reader->columns[column].quantity.units[0] == '\0')
        string_copy(reader->columns[column].quantity.units, NAME_CAPACITY, units);
}

static void name_track(const Catalog *catalog, int part, char name[NAME_CAPACITY])
{
    if (catalog->parts.paths.count > 0)
        first_group(catalog->parts.paths.items[part], name);
    else
        string_copy(name, NAME_CAPACITY, catalog->track);
}

/* Whether the granule tells what a derived column needs. */
static bool can_derive(const Catalog *catalog, Derivation derivation)
{
    char track[NAME_CAPACITY];
    name_track(catalog, 0, track);
    const bool has_cycles = catalog->product->cycles[0] != '\0';
    switch (derivation) {
    case DERIVED_BEAM:
        return track[0] == 'g';
    case DERIVED_STRONG:
        return track[0] == 'g' && orbit_beam_strength(&catalog->file, track).count > 0;
    case DERIVED_TRACK:
        return !isnan(orbit_track(&catalog->file));
    case DERIVED_CYCLE:
        return has_cycles || !isnan(orbit_cycle(&catalog->file));
    default:
        return true;
    }
}

static int find_carrier(const Catalog *catalog, const Reader *reader, Derivation derivation)
{
    if (derivation == DERIVED_CYCLE && catalog->product->cycles[0] != '\0')
        return find_own(catalog, reader, catalog->product->cycles);
    const int time = find_own(catalog, reader, "delta_time");
    return time != NO_COLUMN ? time : find_own(catalog, reader, "latitude");
}

static Status add_derived(Catalog *catalog, Reader *reader, Derivation derivation)
{
    const char *name = DERIVED_NAMES[derivation];
    const int carrier = find_carrier(catalog, reader, derivation);
    if (carrier == NO_COLUMN || find_own(catalog, reader, name) != NO_COLUMN ||
        !can_derive(catalog, derivation))
        return DRAPE_OK;
    const int index = reader->column_count;
    TRY(RESERVE(catalog->variables, catalog->variable_capacity, index + 1));
    TRY(RESERVE(reader->columns, catalog->column_capacity, index + 1));
    catalog->variables[index] = catalog->variables[carrier];
    catalog->variables[index].derivation = derivation;
    catalog->variables[index].carrier = carrier;
    reader->columns[index] = (Column){.kind = derivation == DERIVED_BEAM ? COLUMN_TEXT : COLUMN_NUMBERS,
                                      .shape = reader->columns[carrier].shape};
    column_set_label(&reader->columns[index], name);
    reader->column_count++;
    return DRAPE_OK;
}

/* The settings may name a variable elsewhere in a track, such as a histogram, which CF then describes. */
static bool reads_points(const Catalog *catalog, const Reader *reader)
{
    const size_t track = strlen(catalog->track);
    const char *folder = catalog->product->folder;
    if (strncmp(reader->folder, catalog->track, track) == 0 && strstr(reader->folder + track, folder) == NULL)
        return false;
    return find_own(catalog, reader, catalog->product->value) != NO_COLUMN ||
           find_own(catalog, reader, "latitude") != NO_COLUMN;
}

Status icesat2_describe(Catalog *catalog, Reader *reader)
{
    const Icesat2Product *product = catalog->product;
    if (product && !reads_points(catalog, reader))
        catalog->product = NULL;
    if (catalog->product == NULL)
        return DRAPE_OK;
    /* Unless a path from the root has named a folder, names start in that of the points. */
    if (strncmp(reader->folder, catalog->track, strlen(catalog->track)) != 0)
        snprintf(reader->folder, NAME_CAPACITY, "%.99s/%s", catalog->track, product->folder);
    reader->has_tracks = catalog->parts.paths.count > 0;
    fill_in_units(catalog, reader, "delta_time", "seconds since 2018-01-01");
    fill_in_units(catalog, reader, product->value, "m");
    for (Derivation derivation = DERIVED_BEAM; derivation <= DERIVED_CYCLE; derivation++)
        TRY(add_derived(catalog, reader, derivation));
    return DRAPE_OK;
}

static Status require_own(const Catalog *catalog, const Reader *reader, const char *flag, const char *name,
                          int *column)
{
    *column = find_own(catalog, reader, name);
    return *column != NO_COLUMN ? DRAPE_OK : column_find(reader, flag, name, column);
}

bool icesat2_holds_heights(const Catalog *catalog, const Column *column)
{
    return strcmp(column->quantity.name, basename(catalog->product->value)) == 0;
}

Status icesat2_choose_defaults(const Catalog *catalog, const Reader *reader, Selection *selection)
{
    const Icesat2Product *product = catalog->product;
    const Frame *model = selection->model;
    if (selection->axes == 0) {
        selection->axes = product->axes;
        if (model)
            selection->axes = model->count == 3 && model->timed ? 3 : 2;
        for (int a = 0; a < selection->axes && a < COUNT_OF(COORDINATES); a++)
            TRY(require_own(catalog, reader, "--coords", COORDINATES[a], &selection->coordinates[a]));
    }
    if (selection->value != NO_COLUMN)
        return DRAPE_OK;
    if (selection->sigma_or_weight == NO_COLUMN && model == NULL && !reader->settings->has_covariance)
        selection->sigma_or_weight = find_own(catalog, reader, product->sigma);
    return require_own(catalog, reader, "--value", product->value, &selection->value);
}

/* For a column that is the same all along a track. */
static Status find_constant(const Catalog *catalog, const Reader *reader, int k, const char *track,
                            double *constant)
{
    const Derivation derivation = catalog->variables[reader->chosen[k]].derivation;
    if (derivation == DERIVED_BEAM)
        return reader_key(reader, k, track, constant);
    if (derivation == DERIVED_PAIR)
        *constant = strtod(track + strcspn(track, "123"), NULL);
    else
        *constant = derivation == DERIVED_TRACK ? orbit_track(&catalog->file) : orbit_cycle(&catalog->file);
    return DRAPE_OK;
}

Status icesat2_derive(const Catalog *catalog, const Reader *reader, int k, int part, double *numbers,
                      int64_t count)
{
    const Derivation derivation = catalog->variables[reader->chosen[k]].derivation;
    char track[NAME_CAPACITY];
    name_track(catalog, part, track);
    if (derivation == DERIVED_CYCLE && catalog->product->cycles[0] != '\0')
        return DRAPE_OK;
    if (derivation == DERIVED_STRONG) {
        const BeamStrength strength = orbit_beam_strength(&catalog->file, track);
        for (int64_t i = 0; i < count; i++)
            numbers[i] = beam_strength_at(&strength, numbers[i]);
        return DRAPE_OK;
    }
    double constant = NAN;
    TRY(find_constant(catalog, reader, k, track, &constant));
    for (int64_t i = 0; i < count; i++)
        numbers[i] = constant;
    return DRAPE_OK;
}
