#include "input/reader.h"

#include "base/memory.h"
#include "base/number.h"
#include "input/formats.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { HEAD_BYTES = 4096 + 8 };

/* In the order in which they are tried. */
static const Format *const FORMATS[] = {&NETCDF_FORMAT, &TEXT_FORMAT};

static const struct {
    const char *signature;
    const char *explanation;
} UNREAD_FORMATS[] = {
    {"\x1f\x8b", "is compressed with gzip; unpack it first"},
    {"\xfd"
     "7zXZ",
     "is compressed with xz; unpack it first"},
    {"BZh", "is compressed with bzip2; unpack it first"},
    {"\x28\xb5\x2f\xfd", "is compressed with zstd; unpack it first"},
    {"PK\x03\x04", "is a zip archive or a spreadsheet; unpack it, or save it as CSV"},
    {"LASF", "is a LAS or LAZ file; convert it to text or NetCDF"},
    {"II*", "is a TIFF file; convert it to NetCDF"},
    {"ncols ", "is an ASCII raster; convert it to NetCDF"},
    {"NCOLS ", "is an ASCII raster; convert it to NetCDF"},
    {"DSAA", "is a Surfer grid; convert it to NetCDF"},
    {"\xD0\xCF\x11\xE0", "is an Excel or other Office file; save it as CSV"},
    {"\x0E\x03\x13\x01", "is an HDF4 file; convert it to NetCDF"},
    {"<!DOCTYPE html", "is a web page; check how it was downloaded"},
    {"<!doctype html", "is a web page; check how it was downloaded"},
    {"<html", "is a web page; check how it was downloaded"},
    {"version https://git-lfs", "is a Git LFS pointer; fetch the data with 'git lfs pull'"},
};

static Status read_head(const char *path, unsigned char *head, int64_t *length)
{
    struct stat facts;
    if (strcmp(path, "-") == 0)
        return REFUSE("standard input is not supported; save the data to a file and name that");
    const bool exists = stat(path, &facts) == 0;
    if (!exists && errno == ENOENT && strpbrk(path, "*?")) {
        return REFUSE("%s: there is no such file, and patterns are not expanded; name each file, or let the "
                      "shell do so",
                      path);
    }
    if (!exists)
        return REFUSE("%s: cannot open: %s; check the path", path, strerror(errno));
    if (S_ISDIR(facts.st_mode))
        return REFUSE("%s: is a folder; name the files in it", path);
    if (!S_ISREG(facts.st_mode))
        return REFUSE("%s: is a pipe or device; save the data to a file and name that", path);
    FILE *file = fopen(path, "rb");
    if (file == NULL)
        return REFUSE("%s: cannot open: %s; check its permissions", path, strerror(errno));
    *length = (int64_t)fread(head, 1, HEAD_BYTES, file);
    fclose(file);
    return *length > 0 ? DRAPE_OK : REFUSE("%s: is empty; check how it was made", path);
}

static Status find_format(const char *path, const Format **format)
{
    unsigned char head[HEAD_BYTES] = {0};
    int64_t length = 0;
    TRY(read_head(path, head, &length));
    for (int i = 0; i < COUNT_OF(UNREAD_FORMATS); i++)
        if (memcmp(head, UNREAD_FORMATS[i].signature, strlen(UNREAD_FORMATS[i].signature)) == 0)
            return REFUSE("%s: %s", path, UNREAD_FORMATS[i].explanation);
    for (int i = 0; i < COUNT_OF(FORMATS); i++) {
        *format = FORMATS[i];
        if (FORMATS[i]->recognise(head, length))
            return DRAPE_OK;
    }
    return REFUSE("%s: is neither text nor NetCDF; convert it to one of them", path);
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

Status reader_open(Reader *reader, const char *path, const Options *options, Calendar calendar)
{
    *reader = (Reader){.path = path, .options = options, .calendar = calendar};
    const Format *format = NULL;
    TRY(find_format(path, &format));
    return open_format(reader, format);
}

Status reader_open_table(Reader *reader, const Table *table, const Options *options)
{
    *reader = (Reader){.path = "the table", .options = options, .table = table};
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

Status reader_read(Reader *reader, int64_t piece, Batch *batch)
{
    TRY(reader->format->read(reader, piece, batch));
    for (int k = reader->first_label; k < reader->chosen_count && !reader->format->reads_labels; k++)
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
    *reader = (Reader){0};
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
