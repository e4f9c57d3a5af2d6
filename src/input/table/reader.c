#include "input/table/reader.h"

#include "base/core/memory.h"
#include "base/core/number.h"

#include <float.h>
#include <math.h>
#include <string.h>

Status reader_prepare(Reader *reader, const int *columns, int count, int label_count, int shape_column)
{
    memory_release(&reader->chosen);
    TRY(ALLOCATE(reader->chosen, count));
    memcpy(reader->chosen, columns, (size_t)count * sizeof *columns);
    reader->chosen_count = count;
    reader->first_label = count - label_count;
    reader->shape_column = shape_column;
    reader->index.count = 0;
    TRY(reader->format->prepare(reader));
    if (reader->index.count > 0) {
        reader->pieces = reader->index.count;
        reader->rows = piece_index_rows(&reader->index);
    }
    return DRAPE_OK;
}

static Status key_of_tidy(const Reader *reader, int k, const char *label, double *key)
{
    char shortest[NUMBER_CAPACITY];
    label = label_shortened(label, shortest);
    *key = label[0] != '\0' ? label_key(label) : (double)NAN;
    return label[0] != '\0' && k >= reader_first_group(reader) ? labels_add(reader->labels, label, key)
                                                               : DRAPE_OK;
}

static bool is_printable_word(const char *label)
{
    while (*label > ' ' && *label <= '~')
        label++;
    return *label == '\0';
}

Status reader_key(const Reader *reader, int k, const char *label, double *key)
{
    if (is_printable_word(label))
        return key_of_tidy(reader, k, label, key);
    SCOPED(text_free) Text tidy = {0};
    text_add_bytes(&tidy, label, (int64_t)strlen(label));
    TRY(tidy.status);
    text_tidy_spaces(&tidy);
    return key_of_tidy(reader, k, text_string(&tidy), key);
}

Status reader_read(Reader *reader, int64_t piece, Batch *batch)
{
    TRY(reader->format->read(reader, piece, batch));
    for (int k = reader_first_group(reader); k < reader->chosen_count && !reader->format->reads_labels; k++)
        if (reader->columns[reader->chosen[k]].kind != COLUMN_TEXT)
            TRY(labels_add_numbers(reader->labels, batch_column(batch, k), batch->rows));
    return DRAPE_OK;
}

Status reader_blame_row(Reader *reader, int64_t piece, int64_t row, Status status)
{
    SCOPED(text_free) Text place = {0};
    reader->format->locate(reader, piece, row, &place);
    return error_locate(status, "%s, %s", reader->path, text_string(&place));
}

void reader_free(Reader *reader)
{
    if (reader->state)
        reader->format->close(reader);
    free(reader->state);
    free(reader->columns);
    free(reader->chosen);
    free(reader->index.items);
    bytes_free(&reader->bytes);
    *reader = (Reader){0};
}

double column_rounded(const Column *column, double number)
{
    /* -3.4028235e38, as the lowest float is usually printed, lies a little below it. */
    if (column->step == 0 && column->is_single && fabs(number) <= (double)FLT_MAX * (1 + (double)FLT_EPSILON))
        return (double)(float)fmax(fmin(number, FLT_MAX), -FLT_MAX);
    if (column->step == 0)
        return number;
    /* 0.1 * 3 is not 0.3, and a step in single precision is further off. */
    const double nearest = round((number - column->origin) / column->step) * column->step + column->origin;
    const double slack =
        fmin(2 * (double)FLT_EPSILON * (fabs(number) + fabs(column->origin)), 0.01 * fabs(column->step));
    return fabs(nearest - number) <= slack ? nearest : number;
}

Status batch_reserve(Batch *batch, int columns, int64_t rows)
{
    batch->rows = 0;
    batch->column_stride = rows + 24; /* keeps the columns out of each other's cache sets */
    return RESERVE(batch->data, batch->capacity, columns * batch->column_stride);
}

void batch_blank_out(const Batch *batch, int column, double marker)
{
    double *numbers = batch_column(batch, column);
    const int64_t rows = batch->rows;
    for (int64_t i = 0; i < rows; i++)
        numbers[i] = numbers[i] == marker ? (double)NAN : numbers[i];
}

void reader_blank_markers(const Reader *reader, const Batch *batch, int k)
{
    const Column *column = &reader->columns[reader->chosen[k]];
    for (int m = 0; m < reader->settings->marker_count && column->kind != COLUMN_DATES; m++)
        batch_blank_out(batch, k, column_rounded(column, reader->settings->markers[m]));
}

void batch_free(Batch *batch)
{
    free(batch->data);
    *batch = (Batch){0};
}
