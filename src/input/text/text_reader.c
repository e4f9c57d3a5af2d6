/* Delimited text. A piece is a range of characters, and holds the lines that start in it. */
#include "input/text/text_reader.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "input/table/selection.h"
#include "input/text/text_layout.h"
#include "input/text/text_plain.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { PIECE_LENGTH = 1 << 20, MOST_SPELLINGS = 1 << 14 };

typedef struct TextState {
    TextFile file;
    TextLayout layout;
    PlainColumn *columns;
    int required_fields;
    bool rows_may_be_plain;
    Text piece;
    Text label;
    int64_t piece_start; /* where `piece` stands in the file */
} TextState;

static Status refuse_ambiguities(const TextLayout *layout, const char *path)
{
    if (layout->may_be_thousands) {
        return REFUSE("%s: its commas, as in 1,234, may mark decimals or thousands; give --decimal comma or "
                      "--decimal point",
                      path);
    }
    if (layout->may_be_one_column) {
        return REFUSE("%s: has one name over rows like 1,5, which may be one number or two; give --decimal "
                      "comma or --separator comma",
                      path);
    }
    return DRAPE_OK;
}

static Status open_text(Reader *reader)
{
    TextState *state = NULL;
    TRY(ALLOCATE(state, 1));
    reader->state = state;
    TRY(text_file_open(&state->file, &reader->bytes, reader->settings->text.encoding));
    TRY(text_layout_detect(&state->layout, &state->file, reader));
    TRY(refuse_ambiguities(&state->layout, reader->path));
    return ALLOCATE(state->columns, reader->column_count);
}

static void close_text(Reader *reader)
{
    TextState *state = reader->state;
    text_free(&state->piece);
    text_free(&state->label);
    free(state->columns);
}

static Status choose_defaults(const Reader *reader, Selection *selection)
{
    const TextState *state = reader->state;
    /* Blanks may part a name such as "Site 4", and without a header nothing tells that from two columns. */
    if (state->layout.dialect.separator == BLANKS &&
        reader->columns[reader->column_count - 1].label[0] == '\0')
        return selection_table_defaults(reader, selection);
    return selection_text_defaults(reader, state->layout.is_note, selection);
}

static Status prepare_text(Reader *reader)
{
    TextState *state = reader->state;
    state->required_fields = state->layout.required_fields;
    state->rows_may_be_plain = state->layout.dialect.separator != state->layout.dialect.decimal_mark;
    for (int c = 0; c < reader->column_count; c++)
        state->columns[c] = (PlainColumn){PLAIN_SKIP, 0};
    for (int k = reader->first_label; k < reader->chosen_count; k++)
        state->required_fields = (int)max64(state->required_fields, reader->chosen[k] + 1);
    for (int k = reader->first_label - 1; k >= 0; k--) {
        const int column = reader->chosen[k];
        state->columns[column] =
            (PlainColumn){reader->columns[column].kind == COLUMN_DATES ? PLAIN_DATE : PLAIN_NUMBER, k};
        state->required_fields = (int)max64(state->required_fields, column + 1);
        /* The quick way does not compare dates with the words among --nodata. */
        if (state->columns[column].action == PLAIN_DATE &&
            state->layout.dialect.missing_words->count > reader->settings->marker_count)
            state->rows_may_be_plain = false;
    }
    const AngleColumns *angles = &state->layout.angles;
    for (int i = 0; i < angles->signed_count; i++)
        state->rows_may_be_plain &= state->columns[angles->signed_columns[i].degrees].action == PLAIN_SKIP;
    const int clock = state->layout.clock_column;
    if (clock > 0 && state->columns[clock].action != PLAIN_SKIP)
        return REFUSE("%s: column %d is read with the dates before it; choose column %d", reader->path,
                      clock + 1, clock);
    if (clock > 0 && state->columns[clock - 1].action == PLAIN_DATE) {
        state->columns[clock] = (PlainColumn){PLAIN_CLOCK, state->columns[clock - 1].slot};
        state->required_fields = (int)max64(state->required_fields, clock + 1);
    }
    TRY(bytes_measure(&reader->bytes));
    reader->pieces = divide_up(text_file_length(&state->file) - state->layout.data_start, PIECE_LENGTH);
    return DRAPE_OK;
}

static void add_line_number(const TextState *state, const char *inside, Text *place)
{
    int64_t line = 0;
    if (text_file_line_at(&state->file, state->piece_start + (inside - state->piece.data), &line) == DRAPE_OK)
        text_add(place, "line %" PRId64, line);
}

static Status blame_line(const Reader *reader, const char *inside, Status status)
{
    if (status == DRAPE_OK)
        return status;
    SCOPED(text_free) Text place = {0};
    add_line_number(reader->state, inside, &place);
    return error_locate(status, "%s, %s", reader->path, text_string(&place));
}

/* Loads a piece with the character before it and the rest of its last line. Its lines start in [*first,
 * *end). */
static Status load_piece(const Reader *reader, int64_t piece, const char **first, const char **end)
{
    TextState *state = reader->state;
    Text *text = &state->piece;
    const bool starts_mid_file = piece > 0;
    state->piece_start = state->layout.data_start + piece * PIECE_LENGTH - starts_mid_file;
    text_clear(text);
    TRY(text_file_read(&state->file, state->piece_start, PIECE_LENGTH + starts_mid_file, text));
    const int64_t own_length = text->length;
    while (line_end(text->data + own_length - 1) == text->data + text->length &&
           state->piece_start + text->length < text_file_length(&state->file)) {
        if (text->length - own_length > LONGEST_LINE)
            return text_file_refuse_long_line(&state->file, state->piece_start + own_length);
        TRY(text_file_read(&state->file, state->piece_start + text->length,
                           max64(text->length - own_length, 1024), text));
    }
    *first = starts_mid_file ? line_end(text->data) + 1 : text->data;
    *end = text->data + own_length;
    return DRAPE_OK;
}

static const char *remedy_for_number(const TextState *state, const Field *field)
{
    enum { NEAR_THE_TOP = 1024 };
    const char decimal_mark = state->layout.dialect.decimal_mark;
    double number = 0;
    const bool is_grouped = field->start + strspn(field->start, "0123456789+-.,' \xC2\xA0") >= field->end &&
                            strcspn(field->start, ",' \xA0") < (size_t)(field->end - field->start);
    if (number_scan(field->start, decimal_mark == '.' ? ',' : '.', &number) == field->end && isfinite(number))
        return "write all numbers with one decimal mark, and name it with --decimal";
    if (is_grouped)
        return "name the decimal mark with --decimal, or save the numbers without thousands separators";
    if (state->piece_start + (field->start - state->piece.data) < state->layout.data_start + NEAR_THE_TOP)
        return "mend the row, name a marker of missing values with --nodata, or pass over a header with "
               "--skip";
    return "mend the row, or name a marker of missing values with --nodata";
}

static Status refuse_field(const Reader *reader, int column, const Field *field)
{
    const TextState *state = reader->state;
    SCOPED(text_free) Text shown = {0};
    text_add_decoded(&shown, field->start, field->start + min64(field->end - field->start, 40));
    Date date;
    if (state->layout.dialect.date_order == ORDER_UNKNOWN && date_scan(field->start, &date) == NULL &&
        field_read_date(field, ORDER_UNKNOWN, &date)) {
        return REFUSE("'%s' in column %d is ambiguous, as the day or the month may come first; give "
                      "--date-order dmy or mdy",
                      text_string(&shown), column + 1);
    }
    if (reader->columns[column].kind == COLUMN_DATES || column_role(&reader->columns[column]) == ROLE_TIME)
        return REFUSE("'%s' in column %d is not a time like the column's others; write dates as 2019-07-02",
                      text_string(&shown), column + 1);
    if (state->layout.angles.holds_angles[column] && field_resembles_number(field) &&
        strchr("NSEW", field->end[-1])) {
        return REFUSE(
            "'%s' in column %d is no angle; write degrees as -54.2 or 54 12.3 S, and not as NMEA's ddmm.mm",
            text_string(&shown), column + 1);
    }
    return REFUSE("'%s' in column %d is not a number; %s", text_string(&shown), column + 1,
                  remedy_for_number(state, field));
}

static Status add_clock(const Dialect *dialect, int column, const Field *field, double *days)
{
    double seconds = 0;
    Date date;
    const FieldKind kind = field_read(field, dialect, &seconds, &date);
    if (kind == FIELD_EMPTY || kind == FIELD_MISSING)
        seconds = NAN;
    else if (!field_read_clock(field, &seconds))
        return REFUSE("column %d holds no time of day; write it as 12:30:05", column + 1);
    *days += seconds / SECONDS_PER_DAY;
    return DRAPE_OK;
}

static bool is_marker(const Reader *reader, double number)
{
    for (int m = 0; m < reader->settings->marker_count; m++)
        if (number == reader->settings->markers[m])
            return true;
    return false;
}

static Status read_field(const Reader *reader, int column, const Field *field, double *number)
{
    const TextState *state = reader->state;
    if (state->columns[column].action == PLAIN_CLOCK)
        return add_clock(&state->layout.dialect, column, field, number);
    Date date;
    Angle angle;
    const FieldKind kind = field_read(field, &state->layout.dialect, number, &date);
    const bool wants_date = reader->columns[column].kind == COLUMN_DATES;
    if (kind == FIELD_EMPTY || kind == FIELD_MISSING || (kind == FIELD_NUMBER && is_marker(reader, *number)))
        *number = NAN;
    else if (kind == FIELD_DATE && wants_date && date_exists(reader->calendar, &date))
        *number = date_days(reader->calendar, &date);
    else if (kind != FIELD_NUMBER && state->layout.angles.holds_angles[column] &&
             field_read_angle(field, state->layout.dialect.decimal_mark, &angle))
        *number = angle.degrees;
    else if (kind != FIELD_NUMBER || wants_date)
        return refuse_field(reader, column, field);
    return DRAPE_OK;
}

/* Whether the fields of a row that is too long have shifted: then a number stands past the last column, or
 * in a last column that holds none. Words past the end are a note. */
static bool has_shifted(const Reader *reader, const Field *last, const char *surplus)
{
    const TextState *state = reader->state;
    const Dialect *dialect = &state->layout.dialect;
    double number = 0;
    Date date;
    const ColumnKind last_kind = reader->columns[reader->column_count - 1].kind;
    if (last_kind == COLUMN_TEXT || last_kind == COLUMN_EMPTY)
        return dialect->separator != BLANKS && field_read(last, dialect, &number, &date) == FIELD_NUMBER;
    FieldKind kind = FIELD_EMPTY;
    while (surplus != NULL && kind == FIELD_EMPTY) {
        Field field;
        surplus = field_scan(surplus, dialect->separator, &field);
        kind = field_read(&field, dialect, &number, &date);
    }
    return kind == FIELD_NUMBER;
}

static Status apply_hemispheres(const TextState *state, const char *line, double *row, int64_t column_stride)
{
    const AngleColumns *angles = &state->layout.angles;
    for (int i = 0; i < angles->signed_count; i++) {
        const PlainColumn column = state->columns[angles->signed_columns[i].degrees];
        if (column.action == PLAIN_NUMBER)
            TRY(signed_column_apply(&angles->signed_columns[i], line, &state->layout.dialect,
                                    &row[column.slot * column_stride]));
    }
    return DRAPE_OK;
}

static Status read_any_row(const Reader *reader, const char *line, double *row, int64_t column_stride)
{
    const TextState *state = reader->state;
    const char *next = line;
    Field field = {0};
    int column = 0;
    for (; next != NULL && column < reader->column_count; column++) {
        next = field_scan(next, state->layout.dialect.separator, &field);
        if (field_is_unclosed(&field))
            return REFUSE("the quote in column %d is not closed; close it, and keep each row on one line",
                          column + 1);
        if (state->columns[column].action != PLAIN_SKIP)
            TRY(read_field(reader, column, &field, &row[state->columns[column].slot * column_stride]));
    }
    if (next != NULL && has_shifted(reader, &field, next)) {
        return REFUSE(
            "has more fields than the %d of the other rows; mend it, or pass over leading lines with --skip",
            reader->column_count);
    }
    if (column < state->required_fields)
        return REFUSE("has only %d of %d fields; complete or remove the row", column, state->required_fields);
    return apply_hemispheres(state, line, row, column_stride);
}

static Status note_spelling(const Reader *reader, const Field *field)
{
    char spelling[NUMBER_CAPACITY];
    const size_t length = (size_t)(field->end - field->start);
    if (reader->spellings == NULL || length >= sizeof spelling ||
        reader->spellings->names.count >= MOST_SPELLINGS)
        return DRAPE_OK;
    memcpy(spelling, field->start, length);
    spelling[length] = '\0';
    char *comma = strchr(spelling, ',');
    if (comma)
        *comma = '.';
    return labels_add(reader->spellings, spelling, &(double){0});
}

static Status read_label(const Reader *reader, int k, const Field *field, double *key)
{
    TextState *state = reader->state;
    double number = 0;
    Date date;
    const FieldKind kind = field_read(field, &state->layout.dialect, &number, &date);
    *key = NAN;
    if (kind == FIELD_EMPTY || kind == FIELD_MISSING || (kind == FIELD_NUMBER && is_marker(reader, number)))
        return DRAPE_OK;
    if (kind == FIELD_NUMBER && k >= reader_first_group(reader))
        TRY(note_spelling(reader, field));
    text_clear(&state->label);
    if (kind == FIELD_NUMBER && fabs(number) < 0x1p53)
        text_add_number(&state->label, number);
    else
        field_add_text(field, &state->label);
    TRY(state->label.status);
    return reader_key(reader, k, text_string(&state->label), key);
}

/* The line is known to have the fields. */
static Status read_labels(const Reader *reader, const char *line, double *row, int64_t column_stride)
{
    const TextState *state = reader->state;
    for (int k = reader->first_label; k < reader->chosen_count; k++) {
        const Field field = field_at(line, state->layout.dialect.separator, reader->chosen[k]);
        TRY(read_label(reader, k, &field, &row[k * column_stride]));
    }
    return DRAPE_OK;
}

static void finish_columns(const Reader *reader, const Batch *batch)
{
    const TextState *state = reader->state;
    for (int k = 0; k < reader->first_label; k++) {
        const int first_use = state->columns[reader->chosen[k]].slot;
        for (int64_t i = 0; first_use != k && i < batch->rows; i++)
            batch_column(batch, k)[i] = batch_column(batch, first_use)[i];
        for (int m = 0;
             m < reader->settings->marker_count && reader->columns[reader->chosen[k]].kind != COLUMN_DATES;
             m++)
            batch_blank_out(batch, k, reader->settings->markers[m]);
    }
}

/* Tapes and some loggers fill a file up to a whole block with zero bytes. */
static bool is_padding(const TextState *state, const char *line)
{
    const char *end = state->piece.data + state->piece.length;
    while (line < end && *line == '\0')
        line++;
    return line == end && state->piece_start + state->piece.length == text_file_length(&state->file);
}

/* Zero bytes elsewhere are what a crash leaves of rows that never reached the disk. */
static Status blame_zeros(const char *line, Status status)
{
    if (status == DRAPE_OK || memchr(line, '\0', (size_t)(line_end(line) - line)) == NULL)
        return status;
    return REFUSE(
        "holds zero bytes, as a file does that was cut off and padded; fetch it again, or remove the line");
}

/* Reads the line at `*line` and, if there are no labels to see to, the plain rows after it. */
static Status read_lines(const Reader *reader, const char **line, const char *end, Batch *batch)
{
    const TextState *state = reader->state;
    const PlainRows plain = {state->columns, reader->column_count, state->layout.dialect, reader->calendar};
    const bool has_labels = reader->first_label < reader->chosen_count;
    const char *first = *line;
    double *row = batch->data + batch->rows;
    if (state->rows_may_be_plain)
        *line = plain_rows_scan(&plain, first, end, has_labels ? 1 : INT64_MAX, batch);
    if (*line == first) {
        *line = after_line_end(line_end(first));
        if (line_is_remark(first) || is_padding(state, first))
            return DRAPE_OK;
        batch->rows++;
        const Status status = read_any_row(reader, first, row, batch->column_stride);
        TRY(blame_line(reader, first, blame_zeros(first, status)));
    }
    return has_labels ? read_labels(reader, first, row, batch->column_stride) : DRAPE_OK;
}

static Status read_text(Reader *reader, int64_t piece, Batch *batch)
{
    const TextState *state = reader->state;
    const char *line = NULL;
    const char *end = NULL;
    TRY(load_piece(reader, piece, &line, &end));
    TRY(batch_reserve(batch, reader->chosen_count,
                      (end - state->piece.data) / max64(state->required_fields, 2) + 2));
    while (line < end)
        TRY(read_lines(reader, &line, end, batch));
    finish_columns(reader, batch);
    return DRAPE_OK;
}

static void locate_row(Reader *reader, int64_t piece, int64_t row, Text *place)
{
    const char *line = NULL;
    const char *end = NULL;
    if (load_piece(reader, piece, &line, &end) != DRAPE_OK)
        return;
    while (line < end && (line_is_remark(line) || row-- > 0))
        line = line_end(line) + 1;
    add_line_number(reader->state, line, place);
}

const Format TEXT_FORMAT = {
    .name = "text",
    .reads_labels = true,
    .recognise = text_file_recognise,
    .open = open_text,
    .choose_defaults = choose_defaults,
    .prepare = prepare_text,
    .read = read_text,
    .locate = locate_row,
    .close = close_text,
};
