#include "input/netcdf/atl06.h"

#include "input/table/column.h"

#include <string.h>

static const char HEIGHTS[] = "gt*/land_ice_segments/h_li";
static const char FOLDER[] = "/land_ice_segments/";
static const char *const COORDINATES[] = {"longitude", "latitude", "delta_time"};

static bool calls_itself_atl06(const NcFile *file)
{
    char name[16];
    char type[16];
    ncfile_string(file->id, NC_GLOBAL, "short_name", name, sizeof name);
    ncfile_string(file->id, NC_GLOBAL, "identifier_product_type", type, sizeof type);
    return strcmp(name, "ATL06") == 0 || strcmp(type, "ATL06") == 0;
}

static bool names_one_beam(const char *name)
{
    const char *beam = name ? name + (name[0] == '/') : "";
    return strncmp(beam, "gt", 2) == 0 && strcspn(beam, "*/") == 4 && beam[4] == '/';
}

Status atl06_find_beams(Catalog *catalog, Reader *reader)
{
    const ReaderSettings *settings = reader->settings;
    if (names_one_beam(settings->value) || names_one_beam(settings->coordinates.names[0]))
        return DRAPE_OK;
    SCOPED(parts_free) Parts beams = {0};
    TRY(parts_find(&beams, &catalog->file, HEIGHTS));
    if (catalog->parts.pattern.length == 0) {
        catalog->parts = beams;
        beams = (Parts){0};
    }
    /* A subset may leave a granule without any of the beams that are asked for. */
    const bool is_granule = beams.paths.count > 0 || calls_itself_atl06(&catalog->file);
    int group = 0;
    int variable = 0;
    reader->has_no_rows = is_granule && catalog->parts.paths.count == 0 &&
                          !netcdf_resolve(catalog->file.id, "h_li", &group, &variable);
    if (reader->has_no_rows)
        return REFUSE("%s: has no beam with heights; choose granules that cross land ice", reader->path);
    return DRAPE_OK;
}

static void fill_in_units(Reader *reader, const char *name, const char *units)
{
    const int column = column_lookup(reader, name);
    if (column != NO_COLUMN && reader->columns[column].quantity.units[0] == '\0')
        string_copy(reader->columns[column].quantity.units, NAME_CAPACITY, units);
}

void atl06_describe(Catalog *catalog, Reader *reader)
{
    if (reader->folder[0] == '\0' && catalog->parts.paths.count > 0) {
        string_copy(reader->folder, NAME_CAPACITY, HEIGHTS);
        *(strrchr(reader->folder, '/') + 1) = '\0';
    }
    catalog->is_atl06 =
        string_ends_with(reader->folder, FOLDER) && column_lookup(reader, "h_li") != NO_COLUMN;
    if (!catalog->is_atl06)
        return;
    reader->has_tracks = catalog->parts.paths.count > 0;
    fill_in_units(reader, "delta_time", "seconds since 2018-01-01");
    fill_in_units(reader, "h_li", "m");
}

Status atl06_choose_defaults(const Reader *reader, Selection *selection)
{
    const Frame *model = selection->model;
    if (selection->axes == 0) {
        selection->axes = model && (model->count != 3 || !model->timed) ? 2 : 3;
        for (int a = 0; a < selection->axes && a < COUNT_OF(COORDINATES); a++)
            TRY(column_find(reader, "--coords", COORDINATES[a], &selection->coordinates[a]));
    }
    if (selection->value != NO_COLUMN)
        return DRAPE_OK;
    if (selection->sigma_or_weight == NO_COLUMN && model == NULL && !reader->settings->has_covariance)
        selection->sigma_or_weight = column_lookup(reader, "h_li_sigma");
    return column_find(reader, "--value", "h_li", &selection->value);
}
