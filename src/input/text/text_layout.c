/* Whatever stands above a table, the last lines of a generous sample are rows. They tell the dialect and
 * which columns hold numbers. The data start at the first line that looks like them. */
#include "input/text/text_layout.h"

#include "base/core/memory.h"
#include "input/text/text_dialect.h"
#include "input/text/text_header.h"

#include <string.h>

enum { FIRST_SAMPLE = 1 << 17, LARGEST_SAMPLE = 1 << 24 };

/* Sets each column's kind by the majority of its fields; `numeric` marks those in which numbers were seen. */
static Status classify_columns(const TextSample *sample, const DialectTrial *trial, Reader *reader,
                               bool *numeric)
{
    SCOPED_MEMORY FieldCounts *columns = NULL;
    TRY(ALLOCATE(columns, trial->fields));
    for (int i = 0; i < sample->tail_count; i++) {
        const FieldCounts row = count_fields(sample->tail[i], &trial->dialect);
        const char *next = row.fields == trial->fields && numbers_in(&row) > 0 ? sample->tail[i] : NULL;
        for (int c = 0; next != NULL; c++)
            next = count_field(next, &trial->dialect, &columns[c]);
    }
    for (int c = 0; c < trial->fields; c++) {
        const int *count = columns[c].of;
        numeric[c] = numbers_in(&columns[c]) > 0 && numbers_in(&columns[c]) >= count[FIELD_WORD];
        if (numeric[c])
            reader->columns[c].kind = count[FIELD_DATE] > count[FIELD_NUMBER] ? COLUMN_DATES : COLUMN_NUMBERS;
        else if (count[FIELD_WORD] > 0)
            reader->columns[c].kind = COLUMN_TEXT;
        else
            reader->columns[c].kind = count[FIELD_MISSING] > 0 ? COLUMN_NUMBERS : COLUMN_EMPTY;
    }
    return DRAPE_OK;
}

static bool looks_like_row(const char *line, const TextLayout *layout, const bool *numeric)
{
    if (line_is_remark(line))
        return false;
    bool has_number = false;
    for (int c = 0; c < layout->required_fields; c++) {
        FieldCounts field = {0};
        if (line == NULL)
            return false;
        line = count_field(line, &layout->dialect, &field);
        if (numeric[c] && field.of[FIELD_WORD] > 0)
            return false;
        has_number = has_number || (numeric[c] && numbers_in(&field) > 0);
    }
    return has_number;
}

/* The nearest line above that is neither a remark nor all empty fields; -1 if there is none. */
static int64_t line_above(const TextSample *sample, int64_t line, const Dialect *dialect, FieldCounts *counts)
{
    *counts = (FieldCounts){0};
    while (--line >= 0) {
        const FieldCounts found = count_fields(sample->lines[line], dialect);
        if (!line_is_remark(sample->lines[line]) && found.of[FIELD_EMPTY] < found.fields) {
            *counts = found;
            break;
        }
    }
    return line;
}

static bool is_partly_numbers(const FieldCounts *row)
{
    return numbers_in(row) > 0 || (row->near_numbers > 0 && row->near_numbers == row->of[FIELD_WORD]);
}

/* Whether names stand above a line, with nothing between but lines of its width that may be damaged rows. */
static bool is_under_header(const TextSample *sample, int64_t line, int fields, const TextLayout *layout)
{
    FieldCounts above;
    do
        line = line_above(sample, line, &layout->dialect, &above);
    while (above.fields == fields && is_partly_numbers(&above) && line > 0);
    const bool as_wide = above.fields == fields || fields < layout->required_fields;
    return as_wide && above.of[FIELD_WORD] >= layout->required_fields && numbers_in(&above) == 0;
}

static bool is_doubtful_row(const TextSample *sample, int64_t line, const FieldCounts *row,
                            const TextLayout *layout)
{
    const char *text = sample->lines[line];
    const bool as_wide = row->fields >= layout->required_fields;
    const bool under_header = is_under_header(sample, line, row->fields, layout);
    if (text_header_is_rule(text))
        return false;
    if (as_wide && row->of[FIELD_MISSING] > 0 && row->of[FIELD_WORD] == 0)
        return true;
    if (under_header && row->of[FIELD_WORD] > 0 && text_header_gives_units(text, layout->dialect.separator))
        return false;
    if (under_header && is_partly_numbers(row) && (as_wide || row->fields == 1))
        return true;
    const bool is_point_count = row->fields == 1 && numbers_in(row) == 1;
    if (is_point_count)
        return false;
    /* Between blanks, a leading number may as well start a title: "14 points". */
    FieldCounts first = {0};
    count_field(text, &layout->dialect, &first);
    const bool starts_like_row = as_wide && layout->dialect.separator != BLANKS && numbers_in(&first) > 0;
    return starts_like_row || numbers_in(row) > row->of[FIELD_WORD] ||
           dialect_any_reads_row(text, &layout->dialect, layout->required_fields);
}

/* Damaged or incomplete rows at the top must not pass for titles, or they would be lost in silence. */
static int64_t include_doubtful_rows(const TextSample *sample, int64_t first_row, const TextLayout *layout)
{
    for (;;) {
        FieldCounts row;
        const int64_t line = line_above(sample, first_row, &layout->dialect, &row);
        if (line < 0 || !is_doubtful_row(sample, line, &row, layout))
            return first_row;
        first_row = line;
    }
}

/* A column may be blank or spoilt in the tail alone, so the rows above it have a say as well. */
static Status classify_other_columns(const TextSample *sample, int64_t first_row, const bool *numeric,
                                     TextLayout *layout, Reader *reader)
{
    SCOPED_MEMORY FieldCounts *columns = NULL;
    if (memchr(numeric, false, (size_t)reader->column_count) == NULL)
        return DRAPE_OK;
    TRY(ALLOCATE(columns, reader->column_count));
    for (int64_t i = first_row; i < min64(sample->count, first_row + INSPECTED_LINES); i++) {
        const char *next = line_is_remark(sample->lines[i]) ? NULL : sample->lines[i];
        for (int c = 0; next != NULL && c < reader->column_count; c++)
            next = count_field(next, &layout->dialect, &columns[c]);
    }
    for (int c = 0; c < reader->column_count; c++) {
        const FieldCounts *seen = &columns[c];
        ColumnKind *kind = &reader->columns[c].kind;
        if (numbers_in(seen) > seen->of[FIELD_WORD])
            *kind = seen->of[FIELD_DATE] > seen->of[FIELD_NUMBER] ? COLUMN_DATES : COLUMN_NUMBERS;
        else if (*kind == COLUMN_EMPTY && seen->of[FIELD_WORD] > 0)
            *kind = COLUMN_TEXT;
        layout->is_note[c] = *kind == COLUMN_TEXT && numbers_in(seen) + seen->near_numbers == 0;
    }
    return DRAPE_OK;
}

/* Adds the orders in which a field cannot be a date, if it is one in the other. */
static void rule_out_orders(const Field *field, bool ruled_out[ORDER_COUNT])
{
    Date date;
    /* A year of two digits could as well come first. */
    if (!field_read_date(field, ORDER_YMD, &date) || date.month != 0)
        return;
    field_read_date(field, ORDER_DMY, &date);
    ruled_out[ORDER_DMY] = ruled_out[ORDER_DMY] || (date.month > 12 && date.day <= 12);
    ruled_out[ORDER_MDY] = ruled_out[ORDER_MDY] || (date.day > 12 && date.month <= 12);
}

/* One 25/04/2020 tells how to read every 03/04/2020. */
static void settle_date_order(const TextSample *sample, int64_t first_row, const Reader *reader,
                              Dialect *dialect)
{
    int columns = reader->column_count;
    while (columns > 0 && reader->columns[columns - 1].kind != COLUMN_DATES)
        columns--;
    bool ruled_out[ORDER_COUNT] = {false};
    for (int64_t i = first_row; i < sample->count && columns > 0; i++) {
        const char *next = line_is_remark(sample->lines[i]) ? NULL : sample->lines[i];
        for (int c = 0; next != NULL && c < columns; c++) {
            Field field;
            next = field_scan(next, dialect->separator, &field);
            if (reader->columns[c].kind == COLUMN_DATES)
                rule_out_orders(&field, ruled_out);
        }
    }
    if (dialect->date_order == ORDER_UNKNOWN && ruled_out[ORDER_DMY] != ruled_out[ORDER_MDY])
        dialect->date_order = ruled_out[ORDER_DMY] ? ORDER_MDY : ORDER_DMY;
}

static bool holds_clock(const char *line, int column, char separator)
{
    const Field field = field_at(line, separator, column);
    double seconds = 0;
    return field_read_clock(&field, &seconds);
}

/* Loggers write the time of day after the date. The two become one column, which answers to both names. */
static void join_clock(const TextSample *sample, TextLayout *layout, Reader *reader)
{
    for (int c = 1; c < reader->column_count && layout->clock_column == 0; c++) {
        Column *date = &reader->columns[c - 1];
        Column *clock = &reader->columns[c];
        const bool is_named = clock->label[0] != '\0';
        if (date->kind != COLUMN_DATES || clock->kind != COLUMN_TEXT ||
            (is_named && !text_header_names_clock(clock->label)))
            continue;
        int clocks = 0;
        for (int i = 0; i < sample->tail_count; i++)
            clocks += holds_clock(sample->tail[i], c, layout->dialect.separator);
        if (2 * clocks <= sample->tail_count)
            continue;
        layout->clock_column = c;
        if (is_named)
            string_copy(date->quantity.name, NAME_CAPACITY, clock->quantity.name);
        *clock = (Column){.kind = COLUMN_EMPTY};
    }
}

static Status describe_table(const TextSample *sample, const DialectTrial *trial, TextLayout *layout,
                             Reader *reader)
{
    if (trial->fields > MAX_COLUMNS)
        return REFUSE("%s: has over %d columns; write one point a row", reader->path, MAX_COLUMNS);
    SCOPED_MEMORY bool *numeric = NULL;
    TRY(ALLOCATE(numeric, trial->fields));
    TRY(ALLOCATE(reader->columns, trial->fields));
    reader->column_count = trial->fields;
    TRY(classify_columns(sample, trial, reader, numeric));
    layout->dialect = trial->dialect;
    for (int c = 0; c < trial->fields; c++)
        if (reader->columns[c].kind == COLUMN_NUMBERS || numeric[c])
            layout->required_fields = c + 1;
    int64_t first_row = 0;
    while (first_row < sample->count && !looks_like_row(sample->lines[first_row], layout, numeric))
        first_row++;
    if (first_row == sample->count)
        return REFUSE("%s: cannot tell where its rows begin; give --skip and --separator", reader->path);
    first_row = include_doubtful_rows(sample, first_row, layout);
    layout->may_be_one_column = reader->settings->text.separator == '\0' &&
                                reader->settings->text.decimal_mark == '\0' &&
                                dialect_may_split_numbers(sample, first_row, trial);
    TRY(classify_other_columns(sample, first_row, numeric, layout, reader));
    settle_date_order(sample, first_row, reader, &layout->dialect);
    layout->data_start += sample->lines[first_row] - sample->text.data;
    TRY(text_header_read(sample->lines, first_row, layout, reader));
    join_clock(sample, layout, reader);
    angle_columns_find(&layout->angles, sample, &layout->dialect, reader);
    return DRAPE_OK;
}

static Status refuse_rowless(const TextSample *sample, int64_t skip, Reader *reader)
{
    enum { HEADER_LINES = 2 }; /* names and units */
    if (!sample->is_whole)
        return REFUSE("%s: has no rows of numbers within 16 MB; pass over a longer header with --skip",
                      reader->path);
    int64_t lines = 0;
    for (int64_t i = 0; i < sample->count; i++)
        lines += !line_is_remark(sample->lines[i]);
    reader->has_no_rows = lines <= HEADER_LINES;
    return REFUSE("%s: has no rows of numbers%s; give a table with one point a row", reader->path,
                  skip > 0 ? " after --skip" : "");
}

Status text_layout_detect(TextLayout *layout, const TextFile *file, Reader *reader)
{
    const int64_t skip = reader->settings->text.skipped_lines;
    *layout = (TextLayout){0};
    TRY(text_file_skip_lines(file, skip, &layout->data_start));
    SCOPED(text_sample_free) TextSample sample = {0};
    DialectTrial trial = {0};
    for (int64_t size = FIRST_SAMPLE; size <= LARGEST_SAMPLE; size *= 2) {
        text_sample_free(&sample);
        TRY(text_sample_take(file, layout->data_start, size, &sample));
        trial = dialect_choose(&sample, reader->settings);
        const bool convincing = 2 * trial.rows > TAIL_LINES && trial.numbers >= trial.words / 4;
        if (convincing || sample.is_whole)
            break;
    }
    if (trial.rows == 0)
        return refuse_rowless(&sample, skip, reader);
    layout->may_be_thousands = trial.dialect.decimal_mark == ',' && trial.dialect.separator != ';' &&
                               reader->settings->text.decimal_mark == '\0' &&
                               dialect_may_group_thousands(&sample, &trial.dialect);
    return describe_table(&sample, &trial, layout, reader);
}
