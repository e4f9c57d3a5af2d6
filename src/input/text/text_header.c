#include "input/text/text_header.h"

#include "base/core/number.h"
#include "geo/time_units.h"
#include "input/table/column.h"

#include <stdlib.h>
#include <string.h>

enum { WIDE_GAPS = 0 }; /* as a separator: two or more blanks, so that names may hold single ones */

static const char RULE_LETTERS[] = " \t-=_*~+|:,;#%\"";
static const char USUAL_UNITS[] =
    "|-|%|m|cm|mm|km|ft|feet|metre|metres|meter|meters|deg|degree|degrees|degrees_east|degrees_north|"
    "s|sec|seconds|d|days|a|yr|year|years|utc|k|degc|gt|kg|m/s|m/yr|m/a|mgal|hpa|degree_c|psu";

static bool consists_of(const char *line, const char *letters)
{
    return is_line_end(line[strspn(line, letters)]);
}

bool text_header_is_rule(const char *line)
{
    const size_t length = (size_t)(line_end(line) - line);
    /* The US Geological Survey gives the widths and types of its columns there: "5s 20d 14n". */
    if (consists_of(line, "0123456789sdn\t") && memmem(line, length, "s\t", 2))
        return true;
    return consists_of(line, RULE_LETTERS) && memmem(line, length, "--", 2);
}

/* A rule, a row of empty cells, or the count of the points. */
static bool says_nothing(const char *line)
{
    return text_header_is_rule(line) || consists_of(line, RULE_LETTERS) || consists_of(line, "0123456789 ");
}

static bool is_bracketed(const char *word)
{
    return (word[0] == '(' && string_ends_with(word, ")")) || (word[0] == '[' && string_ends_with(word, "]"));
}

static const char *scan_to_wide_gap(const char *text, Field *field)
{
    const char *end = text;
    while (!is_line_end(*end) && *end != '\t' && !(end[0] == ' ' && end[1] == ' '))
        end++;
    *field = (Field){text, end > text && end[-1] == ' ' ? end - 1 : end};
    end = skip_padding(end, BLANKS);
    return is_line_end(*end) ? NULL : end;
}

static Status split_names(const char *line, char separator, Words *names)
{
    words_free(names);
    if (line_is_remark(line) || (line[0] == ';' && separator != ';'))
        line += 1 + strspn(line + 1, " \t#%!/");
    for (const char *next = separator == '\t' ? line : skip_padding(line, BLANKS);
         next != NULL && names->count <= MAX_COLUMNS;) {
        Field field;
        next = separator == WIDE_GAPS ? scan_to_wide_gap(next, &field) : field_scan(next, separator, &field);
        /* Units in brackets belong to the name before them. */
        while (separator == BLANKS && next && strchr("([", *next) && !strchr("([", *field.start)) {
            const char *closing = next + strcspn(next, ")]\r\n");
            field.end = closing + (*closing == ')' || *closing == ']');
            next = is_line_end(*skip_padding(field.end, BLANKS)) || field.end == closing
                       ? NULL
                       : skip_padding(field.end, BLANKS);
        }
        SCOPED(text_free) Text name = {0};
        text_add_decoded(&name, field.start, field.end);
        text_tidy_spaces(&name);
        TRY(words_add(names, text_string(&name)));
    }
    return DRAPE_OK;
}

static bool is_unit(const char *word)
{
    return is_bracketed(word) || string_is_one_of(word, USUAL_UNITS) || units_are_dated(word);
}

static bool names_fit(const Words *names, char separator, const TextLayout *layout, const Reader *reader)
{
    int filled = 0;
    bool has_unit = false;
    for (int i = 0; i < names->count; i++) {
        filled += names->items[i][0] != '\0';
        has_unit = has_unit || (names->items[i][0] != '\0' && is_unit(names->items[i]));
    }
    /* Where a separator marks each field, names and rows may differ in their empty fields at the end. */
    if (separator != BLANKS && separator == layout->dialect.separator &&
        names->count >= layout->required_fields)
        return filled > 1 || names->count == 1 || has_unit;
    return filled == names->count && (filled == reader->column_count || filled == layout->required_fields);
}

bool text_header_names_clock(const char *name)
{
    static const char *const starts[] = {"time", "clock",   "utc",   "hour", "hh",
                                         "zeit", "uhrzeit", "heure", "hora", "tijd"};
    for (int i = 0; i < COUNT_OF(starts); i++)
        if (strncasecmp(name, starts[i], strlen(starts[i])) == 0)
            return true;
    return string_ends_with(name, "time");
}

/* Among blanks, a date and its time of day are one column, under two names. */
static void drop_clock_name(Words *names, const Reader *reader)
{
    for (int c = 0; c < reader->column_count && names->count == reader->column_count + 1; c++) {
        char **clock = &names->items[c + 1];
        if (reader->columns[c].kind != COLUMN_DATES || !text_header_names_clock(*clock))
            continue;
        free(*clock);
        memmove(clock, clock + 1, (size_t)(--names->count - c - 1) * sizeof *clock);
    }
}

/* Leaves `names` empty if no separator gives the line as many fields as the table has. */
static Status split_to_fit(const char *line, const TextLayout *layout, const Reader *reader, Words *names)
{
    const char own = layout->dialect.separator;
    const char separators[] = {(char)(own == BLANKS ? ',' : own), ',', ';', '\t', '|', WIDE_GAPS, BLANKS};
    for (int i = 0; i < COUNT_OF(separators); i++) {
        TRY(split_names(line, separators[i], names));
        if (own == BLANKS)
            drop_clock_name(names, reader);
        if (names_fit(names, separators[i], layout, reader))
            return DRAPE_OK;
    }
    words_free(names);
    return DRAPE_OK;
}

/* Numbers say nothing either way: 1 and 1e-3 are units too. */
static bool are_units(const Words *words)
{
    int known = 0;
    int others = 0;
    for (int i = 0; i < words->count; i++) {
        const char *word = words->items[i];
        double number = 0;
        if (is_unit(word))
            known++;
        else
            others += !number_parse(word, &number);
    }
    return known > others;
}

bool text_header_gives_units(const char *line, char separator)
{
    SCOPED(words_free) Words words = {0};
    return split_names(line, separator, &words) == DRAPE_OK && are_units(&words);
}

static void apply_header(const Words *names, const Words *units, Reader *reader)
{
    for (int c = 0; c < reader->column_count && c < names->count; c++) {
        Column *column = &reader->columns[c];
        column_set_label(column, names->items[c]);
        if (column->kind == COLUMN_EMPTY && column->label[0] != '\0')
            column->kind = COLUMN_NUMBERS;
        char *unit = c < units->count ? units->items[c] : NULL;
        if (unit && is_bracketed(unit)) {
            unit[strlen(unit) - 1] = '\0';
            unit++;
        }
        if (unit && *unit && strcmp(unit, "-") != 0)
            string_copy(column->quantity.units, NAME_CAPACITY, unit);
    }
}

/* Moves `*line` up to the nearest line that says something, and splits it. */
static Status read_line_above(const char *const *lines, int64_t *line, const TextLayout *layout,
                              const Reader *reader, Words *words)
{
    do
        --*line;
    while (*line >= 0 && (says_nothing(lines[*line]) || *skip_padding(lines[*line], BLANKS) == '>'));
    return *line >= 0 ? split_to_fit(lines[*line], layout, reader, words) : DRAPE_OK;
}

/* A comment is the header only if it is the last line above the rows, and no plain line above it is one. */
static int64_t below_plain_header(const char *const *lines, int64_t count, const TextLayout *layout,
                                  const Reader *reader)
{
    int64_t line = count;
    while (line > 0 && (line_is_remark(lines[line - 1]) || says_nothing(lines[line - 1])))
        line--;
    SCOPED(words_free) Words names = {0};
    if (line == 0 || split_to_fit(lines[line - 1], layout, reader, &names) != DRAPE_OK)
        return count;
    return names.count > 0 ? line : count;
}

static bool is_row_number(const Field *quoted)
{
    return quoted->end > quoted->start &&
           strspn(quoted->start, "\"0123456789") >= (size_t)(quoted->end - quoted->start);
}

/* R's write.table starts each row with a quoted row name, for which its header has no field. */
static Status name_after_row_names(const char *header, const char *row, char separator, Reader *reader)
{
    Field field;
    const char *second = field_scan(row, separator, &field);
    if (header[0] != '"' || row[0] != '"' || second == NULL || (second[0] == '"' && !is_row_number(&field)))
        return DRAPE_OK;
    SCOPED(words_free) Words names = {0};
    TRY(split_names(header, separator, &names));
    for (int i = 0; names.count == reader->column_count - 1 && i < names.count; i++)
        column_set_label(&reader->columns[i + 1], names.items[i]);
    return DRAPE_OK;
}

Status text_header_read(const char *const *lines, int64_t count, const TextLayout *layout, Reader *reader)
{
    SCOPED(words_free) Words lower = {0};
    SCOPED(words_free) Words upper = {0};
    const Column *last = &reader->columns[reader->column_count - 1];
    /* Without its last column of text, a table with row names would seem to fit its header. */
    if (count > 0 && last->kind == COLUMN_TEXT)
        TRY(name_after_row_names(lines[count - 1], lines[count], layout->dialect.separator, reader));
    if (last->label[0] != '\0')
        return DRAPE_OK;
    int64_t line = below_plain_header(lines, count, layout, reader);
    TRY(read_line_above(lines, &line, layout, reader, &lower));
    if (lower.count == 0 && count > 0)
        return name_after_row_names(lines[count - 1], lines[count], layout->dialect.separator, reader);
    if (are_units(&lower))
        TRY(read_line_above(lines, &line, layout, reader, &upper));
    if (upper.count > 0)
        apply_header(&upper, &lower, reader);
    else
        apply_header(&lower, &upper, reader);
    return DRAPE_OK;
}
