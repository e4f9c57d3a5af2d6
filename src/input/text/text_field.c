#include "input/text/text_field.h"

#include "base/core/number.h"
#include "input/text/text_number.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_WORD = 64 };

static const char MISSING_SPELLINGS[] =
    "nan|-nan|+nan|-nan(ind)|nan(ind)|nanq|1.#qnan|-1.#qnan|1.#ind|-1.#ind|nat|na|n/a|n.a.|<na>|n/d|"
    "#n/a|#na|#nv|#div/0!|#value!|#num!|#ref!|#null!|#name?|"
    "no data|nodata|undefined|null|none|nil|missing|-|--|---|\xE2\x80\x93|\xE2\x80\x94|?|.|\\n";

static bool starts_comment(const char *text)
{
    static const char *const spreadsheet_errors[] = {"#N/A",  "#NV",   "#DIV/0!", "#VALUE!",
                                                     "#NUM!", "#REF!", "#NULL!",  "#NAME?"};
    for (int i = 0; *text == '#' && i < COUNT_OF(spreadsheet_errors); i++)
        if (strncmp(text, spreadsheet_errors[i], strlen(spreadsheet_errors[i])) == 0)
            return false;
    return *text == '#';
}

bool line_is_remark(const char *line)
{
    const char *c = skip_padding(line, BLANKS);
    const bool ends_dos_file = *c == 0x1A;
    return is_line_end(*c) || starts_comment(c) || *c == '%' || *c == '>' || *c == '!' ||
           (c[0] == '/' && c[1] == '/') || ends_dos_file;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

/* The quote that closes the one at `text`, past doubled ones; NULL if the line has none. */
static const char *closing_quote(const char *text)
{
    for (const char *c = text + 1; !is_line_end(*c); c++)
        if (*c == *text && *++c != *text)
            return c - 1;
    return NULL;
}

static bool starts_trailing_comment(const char *c)
{
    return c[0] == ' ' && c[1] == '#' && c[2] == ' ';
}

static const char *bare_field_end(const char *text, char separator)
{
    const char *end = text;
    if (separator != BLANKS) {
        while (!is_line_end(*end) && *end != separator && !starts_trailing_comment(end))
            end++;
        return end;
    }
    while (!is_line_end(*end) && !is_blank(*end))
        end++;
    /* A date and its time of day are one field. */
    Date date;
    const bool clock_follows =
        *end == ' ' && is_digit(end[1]) && (end[2] == ':' || (is_digit(end[2]) && end[3] == ':'));
    const char *after_date = clock_follows ? date_scan_ordered(text, ORDER_DMY, &date) : NULL;
    return after_date && after_date > end && (is_blank(*after_date) || is_line_end(*after_date)) ? after_date
                                                                                                 : end;
}

/* Cells that were copied from a web page bring no-break spaces. */
static size_t padding_length(const char *text, const char *end)
{
    return end - text >= 2 && text[0] == '\xC2' && text[1] == '\xA0' ? 2 : is_blank(*text);
}

static void trim(Field *field)
{
    while (field->start < field->end && padding_length(field->start, field->end) > 0)
        field->start += padding_length(field->start, field->end);
    while (field->end > field->start && is_blank(field->end[-1]))
        field->end--;
    while (field->end - field->start >= 2 && padding_length(field->end - 2, field->end) == 2)
        field->end -= 2;
}

const char *field_scan(const char *text, char separator, Field *field)
{
    text = skip_padding(text, separator);
    const char *quote = *text == '"' || *text == '\'' ? closing_quote(text) : NULL;
    const char *end = bare_field_end(quote ? quote + 1 : text, separator);
    const bool quoted = quote && skip_padding(quote + 1, separator) >= end;
    *field = quoted ? (Field){text + 1, quote} : (Field){text, end};
    trim(field);
    if (separator != BLANKS)
        return *end == separator ? end + 1 : NULL;
    end = skip_padding(end, separator);
    return is_line_end(*end) || starts_comment(end) ? NULL : end;
}

Field field_at(const char *line, char separator, int column)
{
    Field field = {line, line};
    const char *next = line;
    for (int c = 0; c <= column; c++) {
        if (next == NULL)
            return (Field){line, line};
        next = field_scan(next, separator, &field);
    }
    return field;
}

bool field_is_unclosed(const Field *field)
{
    /* A quote on its own is a ditto mark. */
    return field->end - field->start > 1 && *field->start == '"' && closing_quote(field->start) == NULL;
}

bool field_resembles_number(const Field *field)
{
    const char *c = field->start;
    while (c < field->end && !isalnum((unsigned char)*c))
        c++;
    const ptrdiff_t length = field->end - c;
    if (length == 3 || length == 8)
        return is_digit(*c) || strncasecmp(c, "infinity", (size_t)length) == 0;
    return length > 0 && is_digit(*c);
}

void field_add_text(const Field *field, Text *text)
{
    const char *start = field->start;
    for (const char *c = start; c + 1 < field->end; c++) {
        if (c[0] == '"' && c[1] == '"') {
            text_add_decoded(text, start, ++c);
            start = c + 1;
        }
    }
    text_add_decoded(text, start, field->end);
}

static bool spells_missing(const char *word, const Dialect *dialect)
{
    for (int i = 0; i < dialect->missing_words->count; i++)
        if (strcmp(word, dialect->missing_words->items[i]) == 0)
            return true;
    return string_is_one_of(word, MISSING_SPELLINGS);
}

/* The scanners of dates would read on into the next field, as where a comma follows the seconds. */
static bool copy_word(const Field *field, char word[LONGEST_WORD])
{
    const size_t length = (size_t)(field->end - field->start);
    if (length >= LONGEST_WORD || memchr(field->start, '\0', length))
        return false;
    memcpy(word, field->start, length);
    word[length] = '\0';
    return true;
}

bool field_read_date(const Field *field, DateOrder order, Date *date)
{
    char word[LONGEST_WORD];
    return copy_word(field, word) &&
           date_scan_ordered(word, order, date) == word + (field->end - field->start);
}

bool field_read_clock(const Field *field, double *seconds)
{
    char word[LONGEST_WORD];
    return copy_word(field, word) && clock_scan(word, seconds) == word + (field->end - field->start);
}

bool field_read_angle(const Field *field, char decimal_mark, Angle *angle)
{
    char word[LONGEST_WORD];
    return copy_word(field, word) && angle_parse(word, decimal_mark, angle);
}

char field_hemisphere(const Field *field)
{
    char word[LONGEST_WORD];
    return (char)(copy_word(field, word) ? hemisphere_find(word) : 0);
}

FieldKind field_read(const Field *field, const Dialect *dialect, double *number, Date *date)
{
    char word[LONGEST_WORD];
    if (field->start == field->end)
        return FIELD_EMPTY;
    if (field_read_number(field, dialect, number))
        return FIELD_NUMBER;
    if (copy_word(field, word) && spells_missing(word, dialect))
        return FIELD_MISSING;
    if (field_read_date(field, dialect->date_order, date))
        return FIELD_DATE;
    Angle angle;
    return field_read_angle(field, dialect->decimal_mark, &angle) && angle.is_marked ? FIELD_ANGLE
                                                                                     : FIELD_WORD;
}
