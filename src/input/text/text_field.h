/* The fields of one line of delimited text. Every line ends in '\n' or '\r'. */
#pragma once

#include "geo/angle_text.h"
#include "input/table/reader_settings.h"

typedef struct Dialect {
    char separator;
    char decimal_mark;
    const Words *missing_words; /* beyond the usual ones */
    bool groups_thousands;      /* by the other mark, so that 1,234 is no error beside 1.5 */
    DateOrder date_order;
} Dialect;

/* Without the blanks and quotes round it. */
typedef struct Field {
    const char *start;
    const char *end;
} Field;

typedef enum FieldKind {
    FIELD_EMPTY,
    FIELD_MISSING,
    FIELD_NUMBER,
    FIELD_DATE,
    FIELD_ANGLE, /* with a degree sign or a hemisphere */
    FIELD_WORD,
    FIELD_KINDS
} FieldKind;

static inline bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static inline const char *line_end(const char *text)
{
    while (!is_line_end(*text))
        text++;
    return text;
}

static inline const char *after_line_end(const char *end)
{
    return end + 1 + (end[0] == '\r' && end[1] == '\n');
}

static inline const char *skip_padding(const char *text, char separator)
{
    while (*text == ' ' || (*text == '\t' && separator != '\t'))
        text++;
    return text;
}

/* Whether a line is blank, a comment or a GMT segment header. */
bool line_is_remark(const char *line);

/* Reads the field at `text`. Returns where the next one starts, or NULL after the last. */
const char *field_scan(const char *text, char separator, Field *field);

/* The field in a column, from 0; an empty one if the line is shorter. */
Field field_at(const char *line, char separator, int column);

/* Whether a field opens a double quote that its line does not close. */
bool field_is_unclosed(const Field *field);

/* Whether a word was likely meant as a number or a time: "<0.5", "3 m", "12:30", "inf". */
bool field_resembles_number(const Field *field);

/* Adds a field as UTF-8, with each doubled quote as one. */
void field_add_text(const Field *field, Text *text);

/* Whether the whole field is a date, or a time of day. */
bool field_read_date(const Field *field, DateOrder order, Date *date);
bool field_read_clock(const Field *field, double *seconds);

/* Whether it is an angle, in any form. */
bool field_read_angle(const Field *field, char decimal_mark, Angle *angle);

/* The hemisphere that it names, or 0. */
char field_hemisphere(const Field *field);

FieldKind field_read(const Field *field, const Dialect *dialect, double *number, Date *date);
