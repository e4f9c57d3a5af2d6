/* NetCDF and HDF5: point lists and grids alike. The pieces are those of one part after the other. */
#include "input/netcdf/netcdf_reader.h"

#include "base/core/memory.h"
#include "input/netcdf/icesat2.h"
#include "input/netcdf/netcdf_rows.h"

#include <inttypes.h>
#include <string.h>

enum { NO_PART = -1 };

typedef struct NetcdfState {
    Catalog catalog;
    int64_t *first_piece; /* of each part, and the total */
    int part;
    NetcdfRows rows; /* of that part */
} NetcdfState;

static Status open_netcdf(Reader *reader)
{
    NetcdfState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(catalog_open(&state->catalog, reader));
    return ALLOCATE(state->first_piece, catalog_parts(&state->catalog) + 1);
}

static void close_netcdf(Reader *reader)
{
    NetcdfState *state = reader->state;
    netcdf_rows_free(&state->rows);
    catalog_free(&state->catalog);
    free(state->first_piece);
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const NetcdfState *state = reader->state;
    return catalog_choose_defaults(&state->catalog, reader, selection);
}

static Status enter_part(const Reader *reader, int part)
{
    NetcdfState *state = reader->state;
    state->part = NO_PART;
    netcdf_rows_free(&state->rows);
    TRY(netcdf_rows_create(&state->rows, &state->catalog, reader, part));
    state->part = part;
    return DRAPE_OK;
}

static Status prepare_netcdf(Reader *reader)
{
    NetcdfState *state = reader->state;
    reader->rows = 0;
    for (int part = 0; part < catalog_parts(&state->catalog); part++) {
        TRY(enter_part(reader, part));
        reader->rows += box_volume(&state->rows.slabs.whole);
        reader->pieces = state->first_piece[part + 1] = state->first_piece[part] + state->rows.slabs.count;
    }
    return DRAPE_OK;
}

static int part_holding(const NetcdfState *state, int64_t piece)
{
    int part = 0;
    while (state->first_piece[part + 1] <= piece)
        part++;
    return part;
}

static Status read_netcdf(Reader *reader, int64_t piece, Batch *batch)
{
    NetcdfState *state = reader->state;
    const int part = part_holding(state, piece);
    if (part != state->part)
        TRY(enter_part(reader, part));
    const Box slab = slabs_get(&state->rows.slabs, piece - state->first_piece[part]);
    TRY(batch_reserve(batch, reader->chosen_count, box_volume(&slab)));
    batch->rows = box_volume(&slab);
    for (int k = 0; k < reader->chosen_count; k++) {
        TRY(netcdf_rows_read(&state->rows, k, &slab, batch_column(batch, k)));
        if (state->catalog.variables[reader->chosen[k]].derivation != NOT_DERIVED)
            TRY(icesat2_derive(&state->catalog, reader, k, part, batch_column(batch, k), batch->rows));
    }
    return DRAPE_OK;
}

static void name_part(const Reader *reader, int64_t piece, Text *name)
{
    const NetcdfState *state = reader->state;
    const Words *paths = &state->catalog.parts.paths;
    const char *path = paths->count > 0 ? paths->items[part_holding(state, piece)] : NULL;
    if (path)
        text_add(name, "/%.*s", (int)strlen(path) - 1, path);
}

/* The piece is the one last read. */
static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const NetcdfState *state = reader->state;
    const Box slab = slabs_get(&state->rows.slabs, piece - state->first_piece[state->part]);
    int64_t index[MAX_AXES];
    box_index(&slab, row, index);
    name_part(reader, piece, place);
    text_add(place, "%sindex", place->length > 0 ? " " : "");
    for (int a = (int)max64(state->rows.rank - 1, 0); a >= 0; a--)
        text_add(place, " %" PRId64 "%s", index[a], a > 0 ? "," : "");
}

static void find_vertical(const Reader *reader, const Selection *selection, Text *definition)
{
    const NetcdfState *state = reader->state;
    catalog_find_vertical(&state->catalog, reader, selection, definition);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const NetcdfState *state = reader->state;
    catalog_find_crs(&state->catalog, reader, selection, definition);
}

/* Tools that join or shift files keep the attributes of the first, which its two ends then give away. */
static bool holds_both_ends(NetcdfRows *rows, int k, const double range[2])
{
    const Box *whole = &rows->slabs.whole;
    for (int end = 0; end < 2 && box_volume(whole) > 0; end++) {
        Box row = {0};
        double number = 0;
        for (int a = 0; a < MAX_AXES; a++) {
            row.low[a] = end * (whole->high[a] - 1);
            row.high[a] = row.low[a] + 1;
        }
        if (netcdf_rows_read(rows, k, &row, &number) != DRAPE_OK || number < range[0] || number > range[1])
            return false;
    }
    return true;
}

static bool bound_column(Reader *reader, int k, double range[2])
{
    NetcdfState *state = reader->state;
    if (state->catalog.variables[reader->chosen[k]].derivation != NOT_DERIVED)
        return false;
    if (catalog_parts(&state->catalog) == 1 && netcdf_rows_range(&state->rows, k, range))
        return true;
    return catalog_stated_range(&state->catalog, reader, reader->chosen[k], range) &&
           holds_both_ends(&state->rows, k, range);
}

bool netcdf_reader_has_pixels(const Reader *reader)
{
    const NetcdfState *state = reader->state;
    double offset = 0;
    ncfile_numbers(state->catalog.file.id, NC_GLOBAL, "node_offset", &offset, 1);
    return offset != 0;
}

const Format NETCDF_FORMAT = {
    .name = "netcdf",
    .needs_path = true,
    .recognise = ncfile_recognise,
    .open = open_netcdf,
    .choose_defaults = choose_defaults,
    .prepare = prepare_netcdf,
    .read = read_netcdf,
    .locate = locate_row,
    .find_crs = find_crs,
    .find_vertical = find_vertical,
    .bound = bound_column,
    .name_part = name_part,
    .close = close_netcdf,
};
