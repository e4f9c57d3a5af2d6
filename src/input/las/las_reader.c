/* LAS point clouds. A piece is a run of records. */
#include "input/las/las_reader.h"

#include "base/core/memory.h"
#include "input/las/las_fields.h"
#include "input/table/column.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { PIECE_BYTES = 1 << 20, COLUMN_X = 0, COLUMN_Y, COLUMN_Z };

typedef struct LasState {
    LasHeader header;
    LasFields fields;
    int64_t piece_rows;
    char *records;
} LasState;

static bool recognise_las(const unsigned char *head, int64_t length)
{
    return length >= 4 && memcmp(head, "LASF", 4) == 0;
}

static Status open_las(Reader *reader)
{
    LasState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(las_header_read(&state->header, &reader->bytes));
    return las_fields_list(&state->fields, &state->header, reader);
}

static void close_las(Reader *reader)
{
    LasState *state = reader->state;
    las_header_free(&state->header);
    free(state->fields.items);
    free(state->records);
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const Frame *model = selection->model;
    if (selection->axes == 0) {
        selection->axes = model ? model->count : 2;
        for (int a = 0; a < selection->axes; a++)
            selection->coordinates[a] = a;
        if (model && model->timed)
            TRY(column_find(reader, "--coords", "gps_time", &selection->coordinates[model->count - 1]));
    }
    if (selection->value == NO_COLUMN)
        selection->value = COLUMN_Z;
    return DRAPE_OK;
}

static Status prepare_las(Reader *reader)
{
    LasState *state = reader->state;
    const LasHeader *header = &state->header;
    TRY(bytes_measure(&reader->bytes));
    const int64_t room = max64(reader->bytes.length - header->points_start, 0) / header->record_length;
    if (room < header->point_count) {
        return REFUSE("%s: holds %" PRId64 " of its %" PRId64
                      " points; the file is cut short, so fetch or make it again",
                      reader->path, room, header->point_count);
    }
    if (header->point_count == 0 && room > 0 && header->minor_version < 3) {
        return REFUSE("%s: its header counts no points, but %" PRId64
                      " follow; mend it, as with 'lasinfo -repair'",
                      reader->path, room);
    }
    state->piece_rows = PIECE_BYTES / header->record_length;
    reader->rows = header->point_count;
    reader->pieces = divide_up(header->point_count, state->piece_rows);
    return DRAPE_OK;
}

static Status read_las(Reader *reader, int64_t piece, Batch *batch)
{
    LasState *state = reader->state;
    const int64_t length = state->header.record_length;
    const int64_t first = piece * state->piece_rows;
    const int64_t rows = min64(state->piece_rows, state->header.point_count - first);
    int64_t got = 0;
    if (state->records == NULL)
        TRY(ALLOCATE(state->records, min64(state->piece_rows, state->header.point_count) * length));
    TRY(bytes_read(&reader->bytes, state->header.points_start + first * length, rows * length, state->records,
                   &got));
    TRY(batch_reserve(batch, reader->chosen_count, rows));
    batch->rows = got / length;
    for (int k = 0; k < reader->chosen_count; k++) {
        const LasField *field = &state->fields.items[reader->chosen[k]];
        las_field_decode(field, state->records, length, batch->rows, batch_column(batch, k));
        for (int m = 0; m < reader->settings->marker_count && field->type != LAS_BITS; m++)
            batch_blank_out(
                batch, k, column_rounded(&reader->columns[reader->chosen[k]], reader->settings->markers[m]));
    }
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const LasState *state = reader->state;
    text_add(place, "point %" PRId64, piece * state->piece_rows + row + 1);
}

static void find_crs(const Reader *reader, const Selection *selection, Text *definition)
{
    const LasState *state = reader->state;
    if (selection->coordinates[0] == COLUMN_X && selection->coordinates[1] == COLUMN_Y)
        text_add(definition, "%s", text_string(&state->header.crs));
}

/* Writers leave the bounds at zero, or work them out before they round the points. */
static bool bound_column(Reader *reader, int k, double range[2])
{
    const LasHeader *header = &((const LasState *)reader->state)->header;
    const int axis = reader->chosen[k];
    if (axis > COLUMN_Z || !(header->least[axis] < header->most[axis]))
        return false;
    range[0] = header->least[axis] - fabs(header->scale[axis]);
    range[1] = header->most[axis] + fabs(header->scale[axis]);
    return true;
}

const Format LAS_FORMAT = {
    .name = "las",
    .recognise = recognise_las,
    .open = open_las,
    .choose_defaults = choose_defaults,
    .prepare = prepare_las,
    .read = read_las,
    .locate = locate_row,
    .find_crs = find_crs,
    .bound = bound_column,
    .close = close_las,
};
