#include "base/io/nc_classic.h"

#include "base/core/memory.h"

#include <math.h>
#include <netcdf.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

/* Sizes are doubles, which no damaged header can overflow. */
typedef struct Header {
    FILE *file;
    double file_size;
    int count_bytes;
    int offset_bytes;
    bool broken;
    double *dimensions;
    int64_t dimension_count;
    double fixed_end;
    double first_record_end;
    double record_size;
    double last_record_variable_size;
    int record_variables;
} Header;

static void header_free(Header *header)
{
    if (header->file)
        fclose(header->file);
    free(header->dimensions);
}

static double read_integer(Header *header, int bytes)
{
    double number = 0;
    for (int i = 0; i < bytes; i++) {
        const int byte = fgetc(header->file);
        if (byte == EOF)
            header->broken = true;
        number = 256 * number + byte;
    }
    return header->broken ? 0 : number;
}

/* Reads the length of a list in the header, which cannot exceed the size of the file. */
static int64_t read_count(Header *header)
{
    const double count = read_integer(header, header->count_bytes);
    if (count > header->file_size)
        header->broken = true;
    return header->broken ? 0 : (int64_t)count;
}

static int64_t read_list_length(Header *header)
{
    read_integer(header, 4); /* the tag of the list */
    return read_count(header);
}

static int read_type_size(Header *header)
{
    static const int sizes[] = {0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const double type = read_integer(header, 4);
    if (type < 1 || type >= COUNT_OF(sizes))
        header->broken = true;
    return header->broken ? 0 : sizes[(int)type];
}

/* Skips a count and that many values, and returns the count. */
static int64_t skip_values(Header *header, int value_size)
{
    const int64_t count = read_count(header);
    fseeko(header->file, (count * value_size + 3) / 4 * 4, SEEK_CUR);
    return count;
}

/* A name beyond NetCDF's limit would overflow the buffers that its interface prescribes. */
static void skip_name(Header *header)
{
    const int64_t length = skip_values(header, 1);
    if (length > NC_MAX_NAME)
        header->broken = true;
}

static void skip_attributes(Header *header)
{
    for (int64_t left = read_list_length(header); left > 0 && !header->broken; left--) {
        skip_name(header);
        skip_values(header, read_type_size(header));
    }
}

static Status read_dimensions(Header *header)
{
    header->dimension_count = read_list_length(header);
    TRY(ALLOCATE(header->dimensions, header->dimension_count));
    for (int64_t i = 0; i < header->dimension_count && !header->broken; i++) {
        skip_name(header);
        header->dimensions[i] = read_integer(header, header->count_bytes);
    }
    return DRAPE_OK;
}

static void read_variable(Header *header)
{
    skip_name(header);
    bool has_records = false;
    double size = 1;
    for (int64_t left = read_count(header); left > 0 && !header->broken; left--) {
        const int64_t id = read_count(header);
        if (id >= header->dimension_count)
            header->broken = true;
        const double length = header->broken ? 1 : header->dimensions[id];
        if (length == 0)
            has_records = true;
        size *= fmax(length, 1);
    }
    skip_attributes(header);
    size *= read_type_size(header);
    read_integer(header, header->count_bytes); /* the stored size, which is capped for large variables */
    const double end = read_integer(header, header->offset_bytes) + size;
    if (!has_records) {
        header->fixed_end = fmax(header->fixed_end, end);
        return;
    }
    header->first_record_end = fmax(header->first_record_end, end);
    header->record_size += 4 * ceil(size / 4);
    header->last_record_variable_size = size;
    header->record_variables++;
}

static double needed_size(const Header *header, double records)
{
    /* A lone record variable is not padded, and a streamed file does not count its records. */
    const double stride =
        header->record_variables == 1 ? header->last_record_variable_size : header->record_size;
    if (records == 0 || records >= pow(256, header->count_bytes) - 1)
        return header->fixed_end;
    return fmax(header->fixed_end, header->first_record_end + (records - 1) * stride);
}

Status nc_classic_check_length(const char *path, const char *name)
{
    SCOPED(header_free) Header header = {.file = fopen(path, "rb")};
    char magic[4];
    struct stat facts;
    if (header.file == NULL || fread(magic, 1, 4, header.file) != 4 || memcmp(magic, "CDF", 3) != 0 ||
        fstat(fileno(header.file), &facts) != 0)
        return DRAPE_OK;
    header.file_size = (double)facts.st_size;
    header.count_bytes = magic[3] == 5 ? 8 : 4;
    header.offset_bytes = magic[3] == 1 ? 4 : 8;
    const double records = read_integer(&header, header.count_bytes);
    TRY(read_dimensions(&header));
    skip_attributes(&header);
    for (int64_t left = read_list_length(&header); left > 0 && !header.broken; left--)
        read_variable(&header);
    if (header.broken)
        return REFUSE("%s: its header is damaged or cut short; fetch or make the file again", name);
    if (needed_size(&header, records) > header.file_size)
        return REFUSE("%s: is cut short, with %.0f of %.0f bytes; fetch or make the file again", name,
                      header.file_size, needed_size(&header, records));
    return DRAPE_OK;
}
