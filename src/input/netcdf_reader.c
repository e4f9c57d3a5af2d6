/* NetCDF point lists and grids alike. The rows are the elements of the value; every other chosen variable is
 * repeated along the dimensions that it lacks. A piece is a slab of those elements. */
#include "base/memory.h"
#include "input/formats.h"
#include "input/netcdf_packing.h"

#include <inttypes.h>

enum { PIECE_ROWS = 1 << 15 };
static const double LARGEST_CHUNK_CACHE = 256 << 20;

typedef struct NetcdfState {
    Catalog catalog;
    int dimensions[MAX_AXES]; /* those of the rows whose length is not 1, fastest first */
    int rank;
    Slabs slabs;
    Packing *packings; /* of the chosen variables */
    double *stored;    /* one variable's part of a slab */
} NetcdfState;

static Status open_netcdf(Reader *reader)
{
    NetcdfState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(ALLOCATE(state->stored, PIECE_ROWS));
    return catalog_open(&state->catalog, reader);
}

static void close_netcdf(Reader *reader)
{
    NetcdfState *state = reader->state;
    catalog_free(&state->catalog);
    free(state->packings);
    free(state->stored);
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const NetcdfState *state = reader->state;
    return catalog_choose_defaults(&state->catalog, reader, selection);
}

static int row_axis(const NetcdfState *state, int dimension)
{
    int axis = state->rank - 1;
    while (axis >= 0 && state->dimensions[axis] != dimension)
        axis--;
    return axis;
}

static Status span_dimensions(const Reader *reader, int column, bool may_add, Box *rows)
{
    NetcdfState *state = reader->state;
    const Variable *variable = &state->catalog.variables[column];
    for (int d = variable->rank - 1; d >= 0; d--) {
        if (variable->lengths[d] == 1 || row_axis(state, variable->dimensions[d]) >= 0)
            continue;
        if (!may_add) {
            return REFUSE("%s: '%s' has a dimension that '%s' lacks; choose variables that belong together",
                          reader->path, reader->columns[column].label,
                          reader->columns[reader->shape_column].label);
        }
        if (state->rank == MAX_AXES)
            return REFUSE("%s: '%s' brings the dimensions to more than %d; cut one out first", reader->path,
                          reader->columns[column].label, MAX_AXES);
        rows->high[state->rank] = variable->lengths[d];
        state->dimensions[state->rank++] = variable->dimensions[d];
    }
    return DRAPE_OK;
}

/* Slabs cut across chunks, so one layer of chunks must stay in the cache, or each is unpacked many times. */
static void size_chunk_cache(const Variable *variable)
{
    int storage = NC_CONTIGUOUS;
    size_t chunk[MAX_DIMENSIONS] = {0};
    size_t element_bytes = 0;
    if (nc_inq_var_chunking(variable->group, variable->id, &storage, chunk) != NC_NOERR ||
        storage != NC_CHUNKED)
        return;
    nc_inq_type(variable->group, variable->type, NULL, &element_bytes);
    double bytes = (double)element_bytes;
    bool inside_layer = false;
    for (int d = 0; d < variable->rank; d++) {
        bytes *= (double)chunk[d] *
                 (inside_layer ? (double)divide_up(variable->lengths[d], (int64_t)chunk[d]) : 1);
        inside_layer = inside_layer || chunk[d] > 1;
    }
    if (bytes <= LARGEST_CHUNK_CACHE)
        nc_set_var_chunk_cache(variable->group, variable->id, (size_t)bytes + (1 << 20), 10007, 0.75F);
}

static Status prepare_netcdf(Reader *reader)
{
    NetcdfState *state = reader->state;
    Box rows = {.high = {1, 1, 1, 1}};
    state->rank = 0;
    if (reader->shape_column != NO_COLUMN)
        TRY(span_dimensions(reader, reader->shape_column, true, &rows));
    memory_release(&state->packings);
    TRY(ALLOCATE(state->packings, reader->chosen_count));
    for (int k = 0; k < reader->chosen_count; k++) {
        const Variable *variable = &state->catalog.variables[reader->chosen[k]];
        TRY(span_dimensions(reader, reader->chosen[k], reader->shape_column == NO_COLUMN, &rows));
        state->packings[k] = packing_of(variable);
        for (int m = 0; m < reader->marker_count && !variable->is_coordinate; m++)
            packing_add_marker(&state->packings[k], variable, reader->markers[m]);
        size_chunk_cache(variable);
    }
    state->slabs = slabs_of(&rows, PIECE_ROWS);
    reader->pieces = state->slabs.count;
    return DRAPE_OK;
}

/* A variable's part of a slab, and how far a step along each axis of the rows moves in it. */
typedef struct Part {
    size_t start[MAX_DIMENSIONS];
    size_t count[MAX_DIMENSIONS];
    int64_t stride[MAX_AXES];
    int64_t size;
    bool lies_like_rows;
} Part;

static Part part_of(const NetcdfState *state, const Variable *variable, const Box *slab)
{
    Part part = {.size = 1, .lies_like_rows = true};
    for (int d = variable->rank - 1; d >= 0; d--) {
        const int axis = row_axis(state, variable->dimensions[d]);
        part.start[d] = axis < 0 ? 0 : (size_t)slab->low[axis];
        part.count[d] = axis < 0 ? 1 : (size_t)box_extent(slab, axis);
        if (axis >= 0)
            part.stride[axis] = part.size;
        part.size *= (int64_t)part.count[d];
    }
    for (int a = 0; a < MAX_AXES; a++)
        part.lies_like_rows =
            part.lies_like_rows && (box_extent(slab, a) == 1 || part.stride[a] == box_stride(slab, a));
    return part;
}

static void spread_over_rows(const Part *part, const Box *slab, const double *stored, double *column)
{
    const int64_t length = box_extent(slab, 0);
    for (Cursor row = box_rows(slab); row.valid; cursor_next(&row)) {
        const double *first = stored;
        for (int a = 1; a < MAX_AXES; a++)
            first += (row.at[a] - slab->low[a]) * part->stride[a];
        for (int64_t i = 0; i < length; i++)
            column[row.ordinal * length + i] = first[i * part->stride[0]];
    }
}

static Status read_column(const Reader *reader, int k, const Box *slab, const Batch *batch)
{
    const NetcdfState *state = reader->state;
    const Variable *variable = &state->catalog.variables[reader->chosen[k]];
    const Part part = part_of(state, variable, slab);
    if (part.size > batch->rows)
        return REFUSE("%s: '%s' has one dimension twice; choose another variable", reader->path,
                      reader->columns[reader->chosen[k]].label);
    double *numbers = part.lies_like_rows ? batch_column(batch, k) : state->stored;
    TRY(ncfile_check(&state->catalog.file,
                     nc_get_vara_double(variable->group, variable->id, part.start, part.count, numbers),
                     "read its data"));
    packing_apply(&state->packings[k], numbers, part.size);
    if (!part.lies_like_rows)
        spread_over_rows(&part, slab, numbers, batch_column(batch, k));
    return DRAPE_OK;
}

static Status read_netcdf(Reader *reader, int64_t piece, Batch *batch)
{
    const NetcdfState *state = reader->state;
    const Box slab = slabs_get(&state->slabs, piece);
    TRY(batch_reserve(batch, reader->chosen_count, box_volume(&slab)));
    batch->rows = box_volume(&slab);
    for (int k = 0; k < reader->chosen_count; k++)
        TRY(read_column(reader, k, &slab, batch));
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const NetcdfState *state = reader->state;
    const Box slab = slabs_get(&state->slabs, piece);
    int64_t index[MAX_AXES];
    box_index(&slab, row, index);
    text_add(place, "index");
    for (int a = (int)max64(state->rank - 1, 0); a >= 0; a--)
        text_add(place, " %" PRId64 "%s", index[a], a > 0 ? "," : "");
}

const Format NETCDF_FORMAT = {
    .name = "netcdf",
    .recognise = ncfile_recognise,
    .open = open_netcdf,
    .choose_defaults = choose_defaults,
    .prepare = prepare_netcdf,
    .read = read_netcdf,
    .locate = locate_row,
    .close = close_netcdf,
};
