#include "input/shape/shape_table.h"

#include "input/table/column.h"

#include <string.h>
#include <strings.h>

static const Words NO_WORDS;

/* Also by the start of the name, as in "lat_dd". */
static int find_axis(const Reader *reader, Role role, const char *angle, const char *length)
{
    for (int c = 0; c < reader->column_count; c++) {
        const Column *column = &reader->columns[c];
        if (column->kind == COLUMN_NUMBERS &&
            (column_role(column) == role || strncasecmp(column->label, angle, strlen(angle)) == 0 ||
             strncasecmp(column->label, length, strlen(length)) == 0))
            return c;
    }
    return NO_COLUMN;
}

static void choose_coordinates(ShapeTable *table, const Reader *reader)
{
    const int x = find_axis(reader, ROLE_X, "lon", "easting");
    const int y = find_axis(reader, ROLE_Y, "lat", "northing");
    const bool are_named = x != NO_COLUMN && y != NO_COLUMN && x != y;
    int first = 0;
    while (first + 2 < reader->column_count && reader->columns[first].kind != COLUMN_NUMBERS)
        first++;
    table->columns[0] = are_named ? x : first;
    table->columns[1] = are_named ? y : first + 1;
}

/* Those of polygons stay the same for three rows or more, whereas surveyors name each corner. */
static bool names_repeat(const ShapeTable *table, const Text *content)
{
    Field last = {content->data, content->data};
    int64_t lead = 0; /* a repeat outweighs two changes */
    for (const char *line = content->data + table->data_start; line < content->data + content->length;
         line = after_line_end(line_end(line))) {
        const Field name = shape_table_name(table, line);
        const size_t length = (size_t)(name.end - name.start);
        if (length == 0 || line_is_remark(line))
            continue;
        const bool repeats =
            (size_t)(last.end - last.start) == length && memcmp(name.start, last.start, length) == 0;
        lead += repeats ? 2 : -1;
        last = name;
    }
    return lead > 0;
}

static void choose_names(ShapeTable *table, const Reader *reader, const char *field, const Text *content)
{
    table->name_column = column_lookup(reader, field ? field : "name");
    if (field)
        return;
    if (table->name_column == NO_COLUMN)
        table->name_column = reader->columns[0].kind == COLUMN_TEXT ? 0 : column_lookup(reader, "id");
    if (!names_repeat(table, content))
        table->name_column = NO_COLUMN;
}

Status shape_table_detect(ShapeTable *table, const ShapeRequest *request, const TextFile *file,
                          const Text *content)
{
    const ReaderSettings defaults = {0};
    SCOPED(reader_free) Reader reader = {.path = request->path, .settings = &defaults};
    TextLayout layout;
    *table = (ShapeTable){{BLANKS, '.', &NO_WORDS, false, ORDER_UNKNOWN}, 0, {0, 1}, NO_COLUMN};
    const Status status = text_layout_detect(&layout, file, &reader);
    /* Its remedies are options of a fit, so a line of the file takes the blame later. */
    if (status != DRAPE_OK)
        return status == DRAPE_BAD_INPUT ? DRAPE_OK : status;
    if (layout.may_be_thousands)
        return REFUSE("%s: its commas, as in 1,234, may mark decimals or thousands; write 1.234 or 1234",
                      request->path);
    table->dialect = layout.dialect;
    table->dialect.missing_words = &NO_WORDS;
    table->data_start = layout.data_start;
    choose_coordinates(table, &reader);
    choose_names(table, &reader, request->field, content);
    return DRAPE_OK;
}

/* Where x is not the first column, such a line seems to lack both x and y. */
static bool is_lone_word(const char *line, const Dialect *dialect)
{
    Field first;
    double number = 0;
    Date date;
    return field_scan(line, dialect->separator, &first) == NULL &&
           field_read(&first, dialect, &number, &date) > FIELD_MISSING;
}

static ShapeRow read_in(const Dialect *dialect, const int columns[2], const char *line, double corner[2])
{
    int numbers = 0;
    int missing = 0;
    for (int a = 0; a < 2; a++) {
        const Field field = field_at(line, dialect->separator, columns[a]);
        Date date;
        const FieldKind kind = field_read(&field, dialect, &corner[a], &date);
        numbers += kind == FIELD_NUMBER;
        missing += kind == FIELD_EMPTY || kind == FIELD_MISSING;
    }
    if (numbers == 2)
        return SHAPE_CORNER;
    return missing == 2 && !is_lone_word(line, dialect) ? SHAPE_GAP : SHAPE_UNREADABLE;
}

/* Outlines that were joined from several files may each have their own separator. */
ShapeRow shape_table_read(const ShapeTable *table, const char *line, double corner[2])
{
    Dialect dialect = table->dialect;
    ShapeRow row = read_in(&dialect, table->columns, line, corner);
    for (const char *other = " ;,"; *other != '\0' && row != SHAPE_CORNER; other++) {
        dialect.separator = *other;
        const ShapeRow reading = *other == dialect.decimal_mark
                                     ? SHAPE_UNREADABLE
                                     : read_in(&dialect, table->columns, line, corner);
        if (reading != SHAPE_UNREADABLE)
            row = reading;
    }
    return row;
}

Field shape_table_name(const ShapeTable *table, const char *line)
{
    return table->name_column == NO_COLUMN ? (Field){line, line}
                                           : field_at(line, table->dialect.separator, table->name_column);
}
