#include "input/formats/formats.h"

#include "base/core/memory.h"
#include "input/table/scratch.h"

#include <string.h>

enum { HEAD_BYTES = 4096 + 8 };

/* In the order in which they are tried. What none of them recognises may still be a raster, and what one
 * declines is. */
static const Format *const FORMATS[] = {&LAZ_FORMAT,    &LAS_FORMAT,    &PARQUET_FORMAT, &BAG_FORMAT,
                                        &VECTOR_FORMAT, &RASTER_FORMAT, &NETCDF_FORMAT,  &TEXT_FORMAT};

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
    {"\xD0\xCF\x11\xE0", "is an Excel or other Office file; save it as CSV", 0},
    {"\x0E\x03\x13\x01", "is an HDF4 file; convert it to NetCDF", 0},
    {"<!DOCTYPE html", "is a web page; check how it was downloaded", 0},
    {"<!doctype html", "is a web page; check how it was downloaded", 0},
    {"<html", "is a web page; check how it was downloaded", 0},
    {"version https://git-lfs", "is a Git LFS pointer; fetch the data with 'git lfs pull'", 0},
};

static Status find_format(Reader *reader, const Format **format)
{
    Bytes *bytes = &reader->bytes;
    unsigned char head[HEAD_BYTES + 1] = {0};
    int64_t length = 0;
    TRY(bytes_unpack(bytes, HEAD_BYTES, head, &length));
    reader->has_no_rows = length == 0 && reader->settings->allows_no_bytes;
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

static Status open_as(Reader *reader, const Format *format)
{
    reader->format = format;
    TRY(format->open(reader));
    if (!reader->is_declined)
        return DRAPE_OK;
    if (reader->state)
        format->close(reader);
    memory_release(&reader->state);
    reader->format = &RASTER_FORMAT;
    return RASTER_FORMAT.open(reader);
}

Status reader_open_input(Reader *reader, Input input, const ReaderSettings *settings, Calendar calendar)
{
    *reader = (Reader){
        .path = input.path, .settings = settings, .calendar = calendar, .withheld_column = NO_COLUMN};
    const Format *format = NULL;
    TRY(bytes_open(&reader->bytes, input.path, input.descriptor));
    TRY(find_format(reader, &format));
    /* The copy loses its name on return, and lasts for as long as the library keeps it open. */
    SCOPED(staged_free) StagedFile copy = {0};
    const bool needs_copy = format->needs_path && !reader->bytes.owns_descriptor;
    if (needs_copy)
        TRY(scratch_unpack(&copy, &reader->bytes));
    reader->local_path = needs_copy ? copy.temporary : input.path;
    const Status status = open_as(reader, format);
    reader->local_path = NULL;
    return status;
}

Status reader_open(Reader *reader, const char *path, const ReaderSettings *settings, Calendar calendar)
{
    return reader_open_input(reader, (Input){path, NO_DESCRIPTOR}, settings, calendar);
}

Status reader_open_table(Reader *reader, const Table *table, const ReaderSettings *settings)
{
    *reader = (Reader){.format = &MEMORY_FORMAT,
                       .path = "the table",
                       .settings = settings,
                       .table = table,
                       .withheld_column = NO_COLUMN};
    return MEMORY_FORMAT.open(reader);
}
