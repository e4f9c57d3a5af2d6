#include "target.h"

#include "base/core/memory.h"
#include "input/formats/formats.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

void require(bool holds, const char *condition, const char *file, int line)
{
    if (holds)
        return;
    fprintf(stderr, "%s:%d: does not hold: %s\nlast message: %s\n", file, line, condition, error_message());
    abort();
}

bool accepted(Status status, const char *clue)
{
    REQUIRE(status == DRAPE_OK || (status == DRAPE_BAD_INPUT && strstr(error_message(), clue) != NULL));
    return status == DRAPE_OK;
}

bool is_taken_for_text(const uint8_t *data, size_t size)
{
    unsigned char head[4200] = {0};
    const int64_t length = min64((int64_t)size, sizeof head - 1);
    memcpy(head, data, (size_t)length);
    return TEXT_FORMAT.recognise(head, length) && !NETCDF_FORMAT.recognise(head, length) &&
           !RASTER_FORMAT.recognise(head, length) && codec_for_compression(head, length) == NULL;
}

const char *file_holding(const uint8_t *data, size_t size)
{
    static int descriptor = -1;
    static char path[32];
    if (descriptor < 0)
        descriptor = memfd_create("input", 0);
    REQUIRE(ftruncate(descriptor, 0) == 0 && pwrite(descriptor, data, size, 0) == (ssize_t)size);
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    return path;
}

int64_t read_everything(Reader *reader)
{
    SCOPED_MEMORY int *columns = NULL;
    SCOPED(labels_free) Labels labels = {0};
    SCOPED(batch_free) Batch batch = {0};
    int count = 0;
    REQUIRE(ALLOCATE(columns, reader->column_count + 1) == DRAPE_OK);
    for (int c = 0; c < reader->column_count; c++)
        if (reader->columns[c].kind <= COLUMN_DATES)
            columns[count++] = c;
    reader->labels = &labels;
    reader->group_count = 1;
    bool sound = accepted(reader_prepare(reader, columns, count + 1, 1, NO_COLUMN), reader->path);
    int64_t rows = 0;
    for (int64_t piece = 0; sound && piece < reader->pieces; piece++) {
        sound = accepted(reader_read(reader, piece, &batch), "");
        REQUIRE(!sound || batch.rows <= batch.column_stride);
        rows += batch.rows;
    }
    reader->labels = NULL;
    return sound ? rows : -1;
}
