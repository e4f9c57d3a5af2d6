#include "input/text/text_plain.h"

#include "base/core/number_words.h"

#include <math.h>

/* Each scanner returns the end of its field, or NULL to leave the row to the general way. */

static inline const char *skip_field(const char *text, char separator)
{
    /* Quotes and comments need care, and so does a time of day among blanks, which belongs to the date before
     * it. */
    static const bool stops[256] = {
        ['\n'] = true, ['\r'] = true, ['"'] = true, ['\''] = true, ['#'] = true, [':'] = true,
        ['\t'] = true, [' '] = true,  [','] = true, [';'] = true,  ['|'] = true};
    for (const char *end = text;; end++) {
        while (!stops[(unsigned char)*end])
            end++;
        if (*end == separator || is_line_end(*end) || (*end == '\t' && separator == BLANKS))
            return end > text || separator != BLANKS ? end : NULL;
        if (*end == '"' || *end == '\'' || *end == '#' || (*end == ':' && separator == BLANKS))
            return NULL;
    }
}

static const char *scan_time(const PlainRows *plain, PlainAction action, const char *text, double *days)
{
    Field field;
    Date date;
    double seconds = 0;
    field_scan(text, plain->dialect.separator, &field);
    if (field.start != text)
        return NULL;
    if (action == PLAIN_CLOCK && field_read_clock(&field, &seconds))
        *days += seconds / SECONDS_PER_DAY;
    else if (action == PLAIN_DATE && field_read_date(&field, plain->dialect.date_order, &date) &&
             date_exists(plain->calendar, &date))
        *days = date_days(plain->calendar, &date);
    else
        return NULL;
    return field.end;
}

static inline const char *scan_field(const PlainRows *plain, PlainColumn column, const char *text,
                                     double *cell)
{
    if (column.action == PLAIN_SKIP)
        return skip_field(text, plain->dialect.separator);
    if (column.action != PLAIN_NUMBER)
        return scan_time(plain, column.action, text, cell);
    const char *end = number_scan_padded(text, plain->dialect.decimal_mark, cell);
    return end != NULL && !isinf(*cell) ? end : NULL;
}

static inline const char *scan_row(const PlainRows *plain, const char *text, double *row,
                                   int64_t column_stride)
{
    const char separator = plain->dialect.separator;
    for (int c = 0;;) {
        const PlainColumn column = plain->columns[c];
        const char *end =
            scan_field(plain, column, skip_padding(text, separator), row + column.slot * column_stride);
        if (end == NULL)
            return NULL;
        if (++c < plain->column_count && *end == separator) {
            text = end + 1;
            continue;
        }
        text = skip_padding(end, separator);
        if (c == plain->column_count)
            return is_line_end(*text) ? text : NULL;
        if (separator == BLANKS ? text == end : *text++ != separator)
            return NULL;
    }
}

const char *plain_rows_scan(const PlainRows *plain, const char *line, const char *end, int64_t most,
                            Batch *batch)
{
    const PlainRows own = *plain;
    const int64_t column_stride = batch->column_stride;
    const bool starts_with_data = own.columns[0].action != PLAIN_SKIP;
    double *row = batch->data + batch->rows;
    for (; line < end && most > 0 && (starts_with_data || is_digit(*line) || !line_is_remark(line)); most--) {
        const char *stop = scan_row(&own, line, row, column_stride);
        if (stop == NULL)
            break;
        line = after_line_end(stop);
        row++;
    }
    batch->rows = row - batch->data;
    return line;
}
