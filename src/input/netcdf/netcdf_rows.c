#include "input/netcdf/netcdf_rows.h"

#include "base/core/memory.h"
#include "base/io/text_document.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Files with parts are slow to open, so they go to fewer ranks. */
enum { PIECE_ROWS = 1 << 15, PIECE_ROWS_OF_PARTS = 1 << 17 };
static const double LARGEST_CHUNK_CACHE = 256 << 20;

static int row_axis(const NetcdfRows *rows, int dimension)
{
    int axis = rows->rank - 1;
    while (axis >= 0 && rows->dimensions[axis] != dimension)
        axis--;
    return axis;
}

static const char *label_of(const NetcdfRows *rows, int column)
{
    return rows->reader->columns[column].label;
}

static Status add_dimensions(NetcdfRows *rows, const Variable *variable, int column, Box *box)
{
    for (int d = variable->rank - 1; d >= 0; d--) {
        if (variable->lengths[d] == 1 || row_axis(rows, variable->dimensions[d]) >= 0)
            continue;
        if (rows->rank == MAX_AXES)
            return REFUSE("%s: '%s' brings the dimensions to more than %d; cut one out first",
                          rows->reader->path, label_of(rows, column), MAX_AXES);
        box->high[rows->rank] = variable->lengths[d];
        rows->dimensions[rows->rank++] = variable->dimensions[d];
    }
    double volume = 1;
    for (int a = 0; a < MAX_AXES; a++)
        volume *= (double)box->high[a];
    if (volume > 0x1p50)
        return REFUSE("%s: '%s' has over 10^15 elements; cut a piece out first", rows->reader->path,
                      label_of(rows, column));
    return DRAPE_OK;
}

/* The first dimension of a variable that the rows lack, or -1. */
static int foreign_dimension(const NetcdfRows *rows, const Variable *variable)
{
    for (int d = 0; d < variable->rank; d++)
        if (variable->lengths[d] != 1 && row_axis(rows, variable->dimensions[d]) < 0)
            return d;
    return -1;
}

/* Plain HDF5 has no dimensions, so the library makes some up, and anew in each group. */
static bool has_phony_dimension(const Variable *variable)
{
    char name[NC_MAX_NAME + 1] = "";
    nc_inq_dimname(variable->group, variable->dimensions[0], name);
    return strncmp(name, "phony_dim", strlen("phony_dim")) == 0;
}

/* Gives each made-up dimension the place of the one dimension of the rows that is as long. */
static bool match_by_length(const NetcdfRows *rows, const Box *box, Variable *variable)
{
    Variable matched = *variable;
    for (int d = 0; d < variable->rank; d++) {
        int matches = 0;
        for (int a = 0; a < rows->rank; a++) {
            if (box->high[a] == variable->lengths[d]) {
                matched.dimensions[d] = rows->dimensions[a];
                matches++;
            }
        }
        if (matches != 1)
            return false;
    }
    *variable = matched;
    return true;
}

static Status relate(NetcdfRows *rows, int k, Box *box)
{
    const Reader *reader = rows->reader;
    ChosenVariable *chosen = &rows->chosen[k];
    Variable *variable = &chosen->variable;
    if (foreign_dimension(rows, variable) < 0)
        return DRAPE_OK;
    for (int a = 0; a < rows->rank && variable->rank == 1 && chosen->chain.count == 0; a++)
        TRY(chain_find(&chosen->chain, rows->catalog, rows->dimensions[a], variable->dimensions[0]));
    if (chosen->chain.count > 0)
        return DRAPE_OK;
    if (has_phony_dimension(variable) && match_by_length(rows, box, variable))
        return DRAPE_OK;
    if (reader->shape_column == NO_COLUMN)
        return add_dimensions(rows, variable, reader->chosen[k], box);
    return REFUSE("%s: '%s' has a dimension that '%s' lacks; choose variables that belong together",
                  reader->path, label_of(rows, reader->chosen[k]), label_of(rows, reader->shape_column));
}

static bool shares_name_with_dimension(const Variable *variable)
{
    char name[NC_MAX_NAME + 1] = "";
    nc_inq_varname(variable->group, variable->id, name);
    return !variable->is_coordinate && nc_inq_dimid(variable->group, name, &(int){0}) == NC_NOERR;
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
    /* To set its cache NetCDF opens a variable again by name, and would get the dimension's zeros. */
    if (shares_name_with_dimension(variable))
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

static Status choose_variable(NetcdfRows *rows, int k, int part)
{
    const Reader *reader = rows->reader;
    ChosenVariable *chosen = &rows->chosen[k];
    const Variable *variable = &chosen->variable;
    TRY(catalog_variable(rows->catalog, reader, reader->chosen[k], part, &chosen->variable));
    const bool is_text = reader->columns[reader->chosen[k]].kind == COLUMN_TEXT;
    if (is_text && (k < reader->first_label || variable->characters > LONGEST_LABEL)) {
        return REFUSE("%s: '%s' holds text, which only --group and --where take, of up to %d bytes; choose "
                      "another variable",
                      reader->path, label_of(rows, reader->chosen[k]), LONGEST_LABEL);
    }
    chosen->packing = packing_of(variable);
    for (int m = 0; m < reader->settings->marker_count && !variable->is_coordinate; m++)
        packing_add_marker(&chosen->packing, variable, reader->settings->markers[m]);
    /* The product's fill value, which subsetting tools keep in the data and drop from the attributes. */
    if (rows->catalog->product)
        chosen->packing.most = fmin(chosen->packing.most, 0.99 * (double)FLT_MAX);
    size_chunk_cache(variable);
    return DRAPE_OK;
}

/* Without a value, the rows are those of the longest coordinate of a ragged array. */
static int leading_variable(const NetcdfRows *rows)
{
    int longest = 0;
    for (int k = 0; k < rows->chosen_count && rows->catalog->feature_type[0] != '\0'; k++)
        if (rows->chosen[k].variable.lengths[0] > rows->chosen[longest].variable.lengths[0])
            longest = k;
    return longest;
}

Status netcdf_rows_create(NetcdfRows *rows, const Catalog *catalog, const Reader *reader, int part)
{
    Box box = {.high = {1, 1, 1, 1}};
    *rows = (NetcdfRows){.catalog = catalog, .reader = reader};
    TRY(ALLOCATE(rows->chosen, reader->chosen_count));
    rows->chosen_count = reader->chosen_count;
    for (int k = 0; k < reader->chosen_count; k++)
        TRY(choose_variable(rows, k, part));
    const int leader =
        reader->shape_column != NO_COLUMN ? reader->shape_column : reader->chosen[leading_variable(rows)];
    Variable value;
    TRY(catalog_variable(catalog, reader, leader, part, &value));
    TRY(add_dimensions(rows, &value, leader, &box));
    for (int k = 0; k < reader->chosen_count; k++)
        TRY(relate(rows, k, &box));
    rows->slabs = slabs_of(&box, catalog->parts.paths.count > 0 ? PIECE_ROWS_OF_PARTS : PIECE_ROWS);
    return DRAPE_OK;
}

/* A variable's portion of a slab, and how far a step along each axis of the rows moves in it. */
typedef struct Hyperslab {
    size_t start[MAX_DIMENSIONS];
    size_t count[MAX_DIMENSIONS];
    int64_t stride[MAX_AXES];
    int64_t size;
    bool lies_like_rows;
} Hyperslab;

static Hyperslab hyperslab_of(const NetcdfRows *rows, const Variable *variable, const Box *slab)
{
    Hyperslab hyperslab = {.size = 1, .lies_like_rows = true};
    for (int d = variable->rank - 1; d >= 0; d--) {
        const int axis = row_axis(rows, variable->dimensions[d]);
        hyperslab.start[d] = axis < 0 ? 0 : (size_t)slab->low[axis];
        hyperslab.count[d] = axis < 0 ? 1 : (size_t)box_extent(slab, axis);
        if (axis >= 0)
            hyperslab.stride[axis] = hyperslab.size;
        hyperslab.size *= (int64_t)hyperslab.count[d];
    }
    for (int a = 0; a < MAX_AXES; a++)
        hyperslab.lies_like_rows = hyperslab.lies_like_rows &&
                                   (box_extent(slab, a) == 1 || hyperslab.stride[a] == box_stride(slab, a));
    return hyperslab;
}

static void broadcast_to_rows(const Hyperslab *hyperslab, const Box *slab, const double *stored,
                              double *column)
{
    const int64_t length = box_extent(slab, 0);
    for (Cursor row = box_rows(slab); row.valid; cursor_next(&row)) {
        const double *first = stored;
        for (int a = 1; a < MAX_AXES; a++)
            first += (row.at[a] - slab->low[a]) * hyperslab->stride[a];
        for (int64_t i = 0; i < length; i++)
            column[row.ordinal * length + i] = first[i * hyperslab->stride[0]];
    }
}

static Status key_of(const NetcdfRows *rows, int k, const char *letters, size_t most, double *key)
{
    SCOPED(text_free) Text label = {0};
    text_add_decoded(&label, letters, letters + strnlen(letters, most));
    TRY(label.status);
    return reader_key(rows->reader, k, label.length > 0 ? string_trim(label.data) : "", key);
}

static Status read_strings(const NetcdfRows *rows, int k, const Hyperslab *hyperslab, double *keys)
{
    const Variable *variable = &rows->chosen[k].variable;
    SCOPED_MEMORY char **strings = NULL;
    TRY(ALLOCATE(strings, hyperslab->size));
    Status status = ncfile_check(
        &rows->catalog->file,
        nc_get_vara_string(variable->group, variable->id, hyperslab->start, hyperslab->count, strings),
        "read its data");
    for (int64_t i = 0; i < hyperslab->size && status == DRAPE_OK; i++)
        status = key_of(rows, k, strings[i] ? strings[i] : "", LONGEST_LABEL + 1, &keys[i]);
    nc_free_string((size_t)hyperslab->size, strings);
    return status;
}

static Status read_characters(const NetcdfRows *rows, int k, Hyperslab hyperslab, double *keys)
{
    const Variable *variable = &rows->chosen[k].variable;
    SCOPED_MEMORY char *letters = NULL;
    TRY(ALLOCATE(letters, hyperslab.size * variable->characters + 1));
    hyperslab.count[variable->rank] = (size_t)variable->characters;
    TRY(ncfile_check(
        &rows->catalog->file,
        nc_get_vara_text(variable->group, variable->id, hyperslab.start, hyperslab.count, letters),
        "read its data"));
    for (int64_t i = 0; i < hyperslab.size; i++)
        TRY(key_of(rows, k, letters + i * variable->characters, (size_t)variable->characters, &keys[i]));
    return DRAPE_OK;
}

static Status read_hyperslab(const NetcdfRows *rows, int k, const Hyperslab *hyperslab, double *numbers)
{
    const Variable *variable = &rows->chosen[k].variable;
    if (variable->is_text)
        return variable->type == NC_STRING ? read_strings(rows, k, hyperslab, numbers)
                                           : read_characters(rows, k, *hyperslab, numbers);
    TRY(ncfile_check(
        &rows->catalog->file,
        nc_get_vara_double(variable->group, variable->id, hyperslab->start, hyperslab->count, numbers),
        "read its data"));
    packing_apply(&rows->chosen[k].packing, numbers, hyperslab->size);
    return DRAPE_OK;
}

static Status read_linked(NetcdfRows *rows, int k, const Box *slab, double *column)
{
    const Chain *chain = &rows->chosen[k].chain;
    const int axis = row_axis(rows, chain->links[0].from);
    const int64_t count = box_extent(slab, axis);
    TRY(RESERVE(rows->stored, rows->stored_capacity, count));
    double *indices = rows->stored;
    TRY(chain_follow(chain, &rows->catalog->file, slab->low[axis], count, indices));
    Hyperslab hyperslab = {0};
    index_range(indices, count, hyperslab.start, hyperslab.count);
    hyperslab.size = (int64_t)hyperslab.count[0];
    SCOPED_MEMORY double *numbers = NULL;
    TRY(ALLOCATE(numbers, hyperslab.size));
    TRY(read_hyperslab(rows, k, &hyperslab, numbers));
    for (int64_t i = 0; i < count; i++)
        indices[i] = isnan(indices[i]) ? (double)NAN : numbers[(size_t)indices[i] - hyperslab.start[0]];
    hyperslab.stride[axis] = 1;
    broadcast_to_rows(&hyperslab, slab, indices, column);
    return DRAPE_OK;
}

Status netcdf_rows_read(NetcdfRows *rows, int k, const Box *slab, double *column)
{
    if (rows->chosen[k].chain.count > 0)
        return read_linked(rows, k, slab, column);
    const Hyperslab hyperslab = hyperslab_of(rows, &rows->chosen[k].variable, slab);
    if (hyperslab.size > box_volume(slab))
        return REFUSE("%s: '%s' has one dimension twice; choose another variable", rows->reader->path,
                      label_of(rows, rows->reader->chosen[k]));
    if (hyperslab.lies_like_rows)
        return read_hyperslab(rows, k, &hyperslab, column);
    TRY(RESERVE(rows->stored, rows->stored_capacity, hyperslab.size));
    TRY(read_hyperslab(rows, k, &hyperslab, rows->stored));
    broadcast_to_rows(&hyperslab, slab, rows->stored, column);
    return DRAPE_OK;
}

bool netcdf_rows_range(NetcdfRows *rows, int k, double range[2])
{
    const Variable *variable = &rows->chosen[k].variable;
    const int64_t length = variable->rank == 1 ? variable->lengths[0] : 1;
    const Hyperslab whole = {.count = {(size_t)length}, .size = length};
    if (variable->rank > 1 || length > PIECE_ROWS || length >= box_volume(&rows->slabs.whole) ||
        RESERVE(rows->stored, rows->stored_capacity, length) != DRAPE_OK ||
        read_hyperslab(rows, k, &whole, rows->stored) != DRAPE_OK)
        return false;
    range[0] = INFINITY;
    range[1] = -INFINITY;
    for (int64_t i = 0; i < length; i++) {
        range[0] = fmin(range[0], rows->stored[i]);
        range[1] = fmax(range[1], rows->stored[i]);
    }
    return range[0] <= range[1];
}

void netcdf_rows_free(NetcdfRows *rows)
{
    for (int k = 0; k < rows->chosen_count; k++)
        chain_free(&rows->chosen[k].chain);
    free(rows->chosen);
    free(rows->stored);
    *rows = (NetcdfRows){0};
}
