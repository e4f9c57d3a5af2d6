#include "input/reader.h"

#include "base/memory.h"
#include "base/number.h"
#include "input/formats.h"
#include "input/scratch.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { HEAD_BYTES = 4096 + 8 };

/* In the order in which they are tried. What none of them recognises may still be a raster. */
static const Format *const FORMATS[] = {&LAS_FORMAT, &RASTER_FORMAT, &NETCDF_FORMAT, &TEXT_FORMAT};

static const struct {
    const char *signature;
    const char *explanation;
    int place;
} UNREAD_FORMATS[] = {
    {"PK\x03\x04", "is a zip archive or a spreadsheet; unpack it, or save it as CSV", 0},
    {"ustar", "is a tar archive; unpack it, and name the files in it", 257},
    {"7z\xBC\xAF", "is a 7-Zip archive; unpack it first", 0},
    {"\x1F\x9D", "is packed with compress; unpack it with gunzip", 0},
    {"\x04\x22\x4D\x18", "is compressed with lz4; unpack it first", 0},
    {"PAR1\x15", "is a Parquet file; save it as CSV or NetCDF", 0},
    {"\xD0\xCF\x11\xE0", "is an Excel or other Office file; save it as CSV", 0},
    {"\x0E\x03\x13\x01", "is an HDF4 file; convert it to NetCDF", 0},
    {"<!DOCTYPE html", "is a web page; check how it was downloaded", 0},
    {"<!doctype html", "is a web page; check how it was downloaded", 0},
    {"<html", "is a web page; check how it was downloaded", 0},
    {"version https://git-lfs", "is a Git LFS pointer; fetch the data with 'git lfs pull'", 0},
};

static Status find_format(Bytes *bytes, const Format **format)
{
    unsigned char head[HEAD_BYTES + 1] = {0};
    int64_t length = 0;
    TRY(bytes_unpack(bytes, HEAD_BYTES, head, &length));
    if (length == 0)
        return REFUSE("%s: is empty; check how it was made", bytes->path);
    const bool is_text = TEXT_FORMAT.recognise(head, length);
    for (int i = 0; i < COUNT_OF(UNREAD_FORMATS); i++) {
        const char *signature = UNREAD_FORMATS[i].signature;
        const int place = UNREAD_FORMATS[i].place;
        if (memcmp(head + place, signature, strlen(signature)) == 0 && (place == 0 || !is_text))
            return REFUSE("%s: %s", bytes->path, UNREAD_FORMATS[i].explanation);
    }
    *format = &RASTER_FORMAT;
    for (int i = COUNT_OF(FORMATS) - 1; i >= 0; i--)
        *format = FORMATS[i]->recognise(head, length) ? FORMATS[i] : *format;
    if (*format == &TEXT_FORMAT && raster_is_bare_cells(bytes->path, head, length))
        *format = &RASTER_FORMAT;
    return DRAPE_OK;
}

/* A marker that is no number stays a word, which the text reader compares as it is written. */
static Status add_marker(Reader *reader, const char *text)
{
    double *marker = &reader->markers[reader->marker_count];
    const char *point_end = number_scan(text, '.', marker);
    const bool has_comma = point_end != NULL && *point_end == ',';
    const char *end = has_comma ? number_scan(text, ',', marker) : point_end;
    const bool is_number = end != NULL && *end == '\0';
    if (has_comma && !is_number)
        return REFUSE("--nodata %s: takes one marker; repeat the option for each", text);
    reader->marker_count += is_number;
    return DRAPE_OK;
}

static Status open_format(Reader *reader, const Format *format)
{
    const Words *markers = &reader->options->values[OPTION_NODATA];
    if (markers->count > MAX_MARKERS)
        return REFUSE("--nodata can be given at most %d times", MAX_MARKERS);
    for (int i = 0; i < markers->count; i++)
        TRY(add_marker(reader, markers->items[i]));
    reader->format = format;
    return format->open(reader);
}

Status reader_open_input(Reader *reader, Input input, const Options *options, Calendar calendar)
{
    *reader =
        (Reader){.path = input.path, .options = options, .calendar = calendar, .veto_column = NO_COLUMN};
    const Format *format = NULL;
    TRY(bytes_open(&reader->bytes, input.path, input.descriptor));
    TRY(find_format(&reader->bytes, &format));
    /* The copy loses its name on return, and lasts for as long as the library keeps it open. */
    SCOPED(staged_free) StagedFile copy = {0};
    const bool needs_copy = format->needs_path && !reader->bytes.owns_descriptor;
    if (needs_copy)
        TRY(scratch_unpack(&copy, &reader->bytes));
    reader->local_path = needs_copy ? copy.temporary : input.path;
    const Status status = open_format(reader, format);
    reader->local_path = NULL;
    return status;
}

Status reader_open(Reader *reader, const char *path, const Options *options, Calendar calendar)
{
    return reader_open_input(reader, (Input){path, NO_DESCRIPTOR}, options, calendar);
}

Status reader_open_table(Reader *reader, const Table *table, const Options *options)
{
    *reader = (Reader){.path = "the table", .options = options, .table = table, .veto_column = NO_COLUMN};
    return open_format(reader, &MEMORY_FORMAT);
}

Status reader_prepare(Reader *reader, const int *columns, int count, int label_count, int shape_column)
{
    memory_release(&reader->chosen);
    TRY(ALLOCATE(reader->chosen, count));
    memcpy(reader->chosen, columns, (size_t)count * sizeof *columns);
    reader->chosen_count = count;
    reader->first_label = count - label_count;
    reader->shape_column = shape_column;
    return reader->format->prepare(reader);
}

Status reader_key(const Reader *reader, int k, const char *label, double *key)
{
    char shortest[NUMBER_CAPACITY];
    label = label_shortened(label, shortest);
    *key = label[0] != '\0' ? label_key(label) : (double)NAN;
    return label[0] != '\0' && k >= reader_first_group(reader) ? labels_add(reader->labels, label, key)
                                                               : DRAPE_OK;
}

Status reader_read(Reader *reader, int64_t piece, Batch *batch)
{
    TRY(reader->format->read(reader, piece, batch));
    for (int k = reader_first_group(reader); k < reader->chosen_count && !reader->format->reads_labels; k++)
        if (reader->columns[reader->chosen[k]].kind != COLUMN_TEXT)
            TRY(labels_add_numbers(reader->labels, batch_column(batch, k), batch->rows));
    return DRAPE_OK;
}

void reader_free(Reader *reader)
{
    if (reader->state)
        reader->format->close(reader);
    free(reader->state);
    free(reader->columns);
    free(reader->chosen);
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
    batch->pitch = rows + 24; /* keeps the columns out of each other's cache sets */
    return RESERVE(batch->data, batch->capacity, columns * batch->pitch);
}

void batch_blank_out(const Batch *batch, int column, double marker)
{
    double *numbers = batch_column(batch, column);
    const int64_t rows = batch->rows;
    for (int64_t i = 0; i < rows; i++)
        numbers[i] = numbers[i] == marker ? (double)NAN : numbers[i];
}

void batch_free(Batch *batch)
{
    free(batch->data);
    *batch = (Batch){0};
}
