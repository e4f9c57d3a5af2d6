#include "input/text/text_sample.h"

#include "base/core/memory.h"
#include "base/core/number.h"

#include <string.h>

void text_sample_free(TextSample *sample)
{
    text_free(&sample->text);
    free(sample->lines);
    *sample = (TextSample){0};
}

Status text_sample_take(const TextFile *file, int64_t first, int64_t size, TextSample *sample)
{
    TRY(text_file_read(file, first, size, &sample->text));
    const char *end = sample->text.data + sample->text.length;
    sample->is_whole = sample->text.length < size;
    for (const char *line = sample->text.data, *next = NULL; line < end; line = next) {
        next = line_end(line) + 1;
        if (next - line > LONGEST_LINE + 1)
            return text_file_refuse_long_line(file, first + (line - sample->text.data));
        if (is_line_end(*line) || (next > end && !sample->is_whole))
            continue;
        TRY(RESERVE(sample->lines, sample->capacity, sample->count + 1));
        sample->lines[sample->count++] = line;
    }
    for (int64_t i = sample->count - 1; i >= 0 && sample->tail_count < TAIL_LINES; i--) {
        if (!line_is_remark(sample->lines[i]) &&
            is_digit(sample->lines[i][strcspn(sample->lines[i], "0123456789\r\n")]))
            sample->tail[sample->tail_count++] = sample->lines[i];
    }
    return DRAPE_OK;
}

const char *count_field(const char *text, const Dialect *dialect, FieldCounts *counts)
{
    Field field;
    double number = 0;
    Date date;
    const char *next = field_scan(text, dialect->separator, &field);
    const FieldKind kind = field_read(&field, dialect, &number, &date);
    counts->fields++;
    counts->of[kind]++;
    counts->near_numbers += kind == FIELD_WORD && field_resembles_number(&field);
    return next;
}

FieldCounts count_fields(const char *line, const Dialect *dialect)
{
    FieldCounts counts = {0};
    while (line != NULL)
        line = count_field(line, dialect, &counts);
    return counts;
}
