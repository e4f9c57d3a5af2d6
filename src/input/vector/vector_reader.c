/* Layers of points: a row for each point, with the fields of its feature. A piece is a run of features. */
#include "input/vector/vector_reader.h"

#include "base/core/memory.h"
#include "geo/raster.h"
#include "input/table/selection.h"
#include "input/vector/module_points.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { PIECE_KEYS = 1 << 14 };

static const char SQLITE[] = "SQLite format 3";

typedef struct VectorState {
    PointFile *file;
    PointLayer layer;

    /* The piece last read, row after row: the chosen columns, and then the feature's key. */
    double *rows;
    int64_t row_count;
    int64_t capacity;
    Status status; /* of the last row */
} VectorState;

static const void *table;

static const PointsModule *gdal(void)
{
    return table;
}

static bool mentions(const char *text, const char *const *words)
{
    while (*words && strstr(text, *words) == NULL)
        words++;
    return *words != NULL;
}

static bool recognise_vectors(const unsigned char *head, int64_t length)
{
    static const char *const json[] = {"\"Feature", "\"features\"", "Point\"", "\"Topology\"", NULL};
    static const char *const xml[] = {"<kml", "<gpx", "opengis.net/gml", NULL};
    const char *text = (const char *)head;
    const bool is_shapefile = length >= 32 && memcmp(head, "\0\0\x27\x0A", 4) == 0;
    if (is_shapefile || strncmp(text, "fgb\3fgb", 7) == 0 || strcmp(text, SQLITE) == 0)
        return true;
    text += strspn(text, "\xEF\xBB\xBF\x1E \t\r\n");
    return (*text == '{' && mentions(text, json)) || (*text == '<' && mentions(text, xml));
}

/* A GeoPackage may hold a raster. */
static bool is_raster(Reader *reader)
{
    char head[sizeof SQLITE] = "";
    SCOPED(raster_free) Raster raster = {0};
    return bytes_read(&reader->bytes, 0, sizeof head, head, &(int64_t){0}) == DRAPE_OK &&
           memcmp(head, SQLITE, sizeof head) == 0 &&
           raster_open(&raster, reader->local_path, reader->path) == DRAPE_OK;
}

/* GDAL takes some relative names for addresses. Links stay, since the files of a shapefile lie beside them.
 */
static Status open_file(VectorState *state, const Reader *reader)
{
    TRY(error_locate(module_load("points", "GDAL", &table), "%s, as vectors", reader->path));
    SCOPED_MEMORY char *folder = reader->local_path[0] == '/' ? NULL : getcwd(NULL, 0);
    SCOPED(text_free) Text path = {0};
    text_add(&path, "/.%s/%s", folder ? folder : "", reader->local_path);
    Complaint complaint;
    state->file = gdal()->open(text_string(&path), &complaint);
    return state->file ? DRAPE_OK : REFUSE("%s: cannot open it as vectors: %s", reader->path, complaint.text);
}

static bool is_in_layer(const char *column, const char *layer)
{
    return column && strncmp(column, layer, strlen(layer)) == 0 && column[strlen(layer)] == '/';
}

/* The one that the settings name before a column, or else the only one. */
static Status find_layer(Reader *reader, int *number)
{
    const VectorState *state = reader->state;
    SCOPED(text_free) Text names = {0};
    const char *name = NULL;
    for (*number = 0; (name = gdal()->layer_name(state->file, *number)) != NULL; ++*number) {
        if (is_in_layer(reader->settings->value, name) ||
            is_in_layer(reader->settings->coordinates.names[0], name)) {
            snprintf(reader->folder, NAME_CAPACITY, "%s/", name);
            return DRAPE_OK;
        }
        text_add(&names, "%s%s", *number > 0 ? ", " : "", name);
    }
    const int count = *number;
    *number = 0;
    reader->has_no_rows = !gdal()->has_features(state->file);
    if (reader->has_no_rows)
        return REFUSE("%s: has no features; check how it was made", reader->path);
    if (count == 0)
        return REFUSE("%s: has no layer of points; lines and polygons are for options such as --mask",
                      reader->path);
    if (count > 1) {
        return REFUSE(
            "%s: has several layers of points; write --value LAYER/z or LAYER/FIELD, with one of: %.1000s",
            reader->path, text_string(&names));
    }
    return DRAPE_OK;
}

static void put_in_folder(const char *folder, Column *column)
{
    SCOPED(text_free) Text label = {0};
    text_add(&label, "%s%s", folder, column->label);
    string_copy(column->label, NAME_CAPACITY, text_string(&label));
}

static Status describe_layer(Reader *reader, int number)
{
    VectorState *state = reader->state;
    Complaint complaint;
    if (!gdal()->choose_layer(state->file, number, &state->layer, &complaint))
        return REFUSE("%s: %s", reader->path, complaint.text);
    TRY(typed_table_start(reader, state->layer.point_parts, state->layer.fields));
    for (int f = 0; f < state->layer.fields; f++) {
        const PointField field = gdal()->field(state->file, f);
        typed_table_add(reader, field.name, field.kind, field.is_single, field.sample);
    }
    for (int c = 0; c < reader->column_count; c++)
        put_in_folder(reader->folder, &reader->columns[c]);
    return DRAPE_OK;
}

static Status open_vectors(Reader *reader)
{
    reader->is_declined = is_raster(reader);
    if (reader->is_declined)
        return DRAPE_OK;
    VectorState *state = NULL;
    int layer = 0;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(open_file(state, reader));
    TRY(find_layer(reader, &layer));
    return describe_layer(reader, layer);
}

static void close_vectors(Reader *reader)
{
    VectorState *state = reader->state;
    if (state->file)
        gdal()->close(state->file);
    free(state->rows);
}

static Status choose_only_number(const Reader *reader, Selection *selection)
{
    int count = 0;
    int last = NO_COLUMN;
    for (int c = POINT_Z; c < reader->column_count; c++) {
        if (reader->columns[c].kind == COLUMN_NUMBERS && !selection_takes(selection, c) &&
            !typed_table_repeats_point(reader, c)) {
            last = c;
            count++;
        }
    }
    selection->value = last;
    return count == 1 ? DRAPE_OK : columns_refuse(reader, "cannot tell which field is the value", "--value");
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const VectorState *state = reader->state;
    if (selection->axes == 0)
        TRY(typed_table_choose_point(reader, selection));
    if (selection->value != NO_COLUMN || selection->model)
        return DRAPE_OK;
    if (state->layer.point_parts <= POINT_Z || selection_takes(selection, POINT_Z))
        return choose_only_number(reader, selection);
    selection->value = POINT_Z;
    return DRAPE_OK;
}

static Status prepare_vectors(Reader *reader)
{
    const VectorState *state = reader->state;
    gdal()->choose_columns(state->file, reader->chosen, reader->chosen_count);
    reader->rows = state->layer.points;
    reader->pieces = divide_up(state->layer.end_key - state->layer.first_key, PIECE_KEYS);
    return DRAPE_OK;
}

static Status add_row(const Reader *reader, int64_t key, const PointCell *cells)
{
    VectorState *state = reader->state;
    const int width = reader->chosen_count + 1;
    TRY(RESERVE(state->rows, state->capacity, (state->row_count + 1) * width));
    double *row = state->rows + state->row_count++ * width;
    row[reader->chosen_count] = (double)key;
    for (int k = 0; k < reader->chosen_count; k++) {
        const char *text = cells[k].text;
        row[k] = cells[k].number;
        if (text) {
            const Status status = typed_table_parse(reader, k, text, text + strlen(text), &row[k]);
            TRY(error_locate(status, "%s, feature %" PRId64, reader->path, key));
        }
    }
    return DRAPE_OK;
}

static bool take_point(void *context, int64_t key, const PointCell *cells)
{
    const Reader *reader = context;
    VectorState *state = reader->state;
    state->status = add_row(reader, key, cells);
    return state->status == DRAPE_OK;
}

static Status read_rows(Reader *reader, int64_t piece)
{
    VectorState *state = reader->state;
    const int64_t first = state->layer.first_key + piece * PIECE_KEYS;
    const int64_t count = min64(PIECE_KEYS, state->layer.end_key - first);
    const PointSink sink = {reader, take_point};
    Complaint complaint;
    state->row_count = 0;
    state->status = DRAPE_OK;
    if (gdal()->read(state->file, first, first + count, &sink, &complaint))
        return DRAPE_OK;
    TRY(state->status);
    return REFUSE("%s: %s", reader->path, complaint.text);
}

static Status read_vectors(Reader *reader, int64_t piece, Batch *batch)
{
    const VectorState *state = reader->state;
    TRY(read_rows(reader, piece));
    TRY(batch_reserve(batch, reader->chosen_count, state->row_count));
    batch->rows = state->row_count;
    for (int k = 0; k < reader->chosen_count; k++) {
        for (int64_t row = 0; row < batch->rows; row++)
            batch_column(batch, k)[row] = state->rows[row * (reader->chosen_count + 1) + k];
        reader_blank_markers(reader, batch, k);
    }
    return DRAPE_OK;
}

/* The piece is the one last read. */
static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    (void)piece;
    const VectorState *state = reader->state;
    text_add(place, "feature %.0f", state->rows[row * (reader->chosen_count + 1) + reader->chosen_count]);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const VectorState *state = reader->state;
    if (typed_table_takes_point(reader, selection))
        text_add(definition, "%s", state->layer.crs);
}

static bool bound_column(Reader *reader, int k, double range[2])
{
    const VectorState *state = reader->state;
    if (reader->chosen[k] > POINT_Y)
        return false;
    memcpy(range, state->layer.extent[reader->chosen[k]], 2 * sizeof *range);
    return range[0] < range[1];
}

const Format VECTOR_FORMAT = {
    .name = "vector",
    .needs_path = true,
    .recognise = recognise_vectors,
    .open = open_vectors,
    .choose_defaults = choose_defaults,
    .prepare = prepare_vectors,
    .read = read_vectors,
    .locate = locate_row,
    .find_crs = find_crs,
    .bound = bound_column,
    .close = close_vectors,
};
