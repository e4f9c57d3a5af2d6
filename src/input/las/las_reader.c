/* LAS and LAZ point clouds, which differ only in where the records come from. A piece is a run of records. */
#include "input/las/las_reader.h"

#include "base/core/memory.h"
#include "input/las/laz_points.h"
#include "input/table/column.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { PIECE_BYTES = 1 << 20, COLUMN_X = 0, COLUMN_Y, COLUMN_Z };

typedef struct LasState {
    LasHeader header;
    LasFields fields;
    Text records;    /* of LAS */
    Decoder decoder; /* of LAZ */
} LasState;

static bool recognise_las(const unsigned char *head, int64_t length)
{
    return length >= 4 && memcmp(head, "LASF", 4) == 0;
}

static bool recognise_laz(const unsigned char *head, int64_t length)
{
    return recognise_las(head, length) && las_is_compressed(head, length);
}

static Status open_las(Reader *reader)
{
    LasState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(las_header_read(&state->header, &reader->bytes));
    TRY(las_fields_list(&state->fields, &state->header, reader));
    return state->header.is_compressed ? laz_open(&state->decoder, &state->header, reader) : DRAPE_OK;
}

static void close_las(Reader *reader)
{
    LasState *state = reader->state;
    las_header_free(&state->header);
    free(state->fields.items);
    text_free(&state->records);
    decoder_free(&state->decoder);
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
    return piece_index_add(&reader->index, piece_unbounded(header->point_count), 1,
                           PIECE_BYTES / header->record_length);
}

static Status prepare_laz(Reader *reader)
{
    const LasState *state = reader->state;
    return laz_list_pieces(&state->header, reader);
}

static Status decode_records(const Reader *reader, const char *records, int64_t count, Batch *batch)
{
    const LasState *state = reader->state;
    TRY(batch_reserve(batch, reader->chosen_count, count));
    batch->rows = count;
    for (int k = 0; k < reader->chosen_count; k++) {
        const LasField *field = &state->fields.items[reader->chosen[k]];
        las_field_decode(field, records, state->header.record_length, count, batch_column(batch, k));
        if (field->type != LAS_BITS)
            reader_blank_markers(reader, batch, k);
    }
    return DRAPE_OK;
}

static Status read_las(Reader *reader, int64_t number, Batch *batch)
{
    LasState *state = reader->state;
    const Piece *piece = &reader->index.items[number];
    const int64_t length = state->header.record_length;
    const int64_t start = state->header.points_start + piece->first * length;
    int64_t got = 0;
    text_resize(&state->records, piece->rows * length);
    TRY(state->records.status);
    TRY(bytes_read(&reader->bytes, start, state->records.length, state->records.data, &got));
    return decode_records(reader, state->records.data, got / length, batch);
}

static Status read_laz(Reader *reader, int64_t number, Batch *batch)
{
    LasState *state = reader->state;
    const Piece *piece = &reader->index.items[number];
    TRY(laz_read(&state->decoder, &state->fields, reader, piece));
    const Text *records = &state->decoder.answer;
    return decode_records(reader, records->data, records->length / state->header.record_length, batch);
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    text_add(place, "point %" PRId64, reader->index.items[piece].first + row + 1);
}

static void find_vertical(const Reader *reader, const Selection *selection, Text *definition)
{
    const LasState *state = reader->state;
    (void)selection;
    text_add(definition, "%s", text_string(&state->header.vertical));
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
    .find_vertical = find_vertical,
    .bound = bound_column,
    .close = close_las,
};

const Format LAZ_FORMAT = {
    .name = "laz",
    .needs_path = true,
    .recognise = recognise_laz,
    .open = open_las,
    .choose_defaults = choose_defaults,
    .prepare = prepare_laz,
    .read = read_laz,
    .locate = locate_row,
    .find_crs = find_crs,
    .find_vertical = find_vertical,
    .bound = bound_column,
    .close = close_las,
};
