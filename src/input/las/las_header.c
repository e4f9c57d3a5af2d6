#include "input/las/las_header.h"

#include "base/core/little_endian.h"
#include "base/core/memory.h"
#include "input/las/geo_keys.h"

#include <math.h>

/* Where the fields of the public header start. */
enum {
    AT_ENCODING = 6,
    AT_VERSION = 24,
    AT_HEADER_LENGTH = 94,
    AT_POINTS_START = 96,
    AT_RECORD_COUNT = 100,
    AT_POINT_FORMAT = 104,
    AT_RECORD_LENGTH = 105,
    AT_LEGACY_POINT_COUNT = 107,
    AT_SCALE = 131,
    AT_OFFSET = 155,
    AT_BOUNDS = 179,
    SHORTEST_HEADER = 227,
    AT_EXTENDED_START = 235,
    AT_EXTENDED_COUNT = 243,
    AT_POINT_COUNT = 247,
    FULL_HEADER = 375
};

enum { STANDARD_TIME_BIT = 1, WKT_BIT = 16, COMPRESSION_BITS = 0xC0, LARGEST_RECORD = 1 << 20 };

/* A run of variable-length records. */
typedef struct Records {
    int64_t start;
    int64_t count;
    int64_t end;
    bool extended;
} Records;

typedef struct Systems {
    GeoKeys keys;
    Text wkt;
} Systems;

static void systems_free(Systems *systems)
{
    geo_keys_free(&systems->keys);
    text_free(&systems->wkt);
}

bool las_is_compressed(const unsigned char *head, int64_t length)
{
    return length > AT_POINT_FORMAT && (head[AT_POINT_FORMAT] & COMPRESSION_BITS) != 0;
}

Status las_refuse_damaged(const Bytes *bytes, const char *cause)
{
    return REFUSE("%s: %s; the file is damaged or cut short, so fetch or make it again", bytes->path, cause);
}

static Status read_whole(Bytes *bytes, int64_t offset, int64_t count, void *to)
{
    int64_t got = 0;
    TRY(bytes_read(bytes, offset, count, to, &got));
    return got == count ? DRAPE_OK
                        : las_refuse_damaged(bytes, "ends inside its header or a variable-length record");
}

/* NULL for a record that is of no use here. */
static Text *place_for(const char *user, int id, LasHeader *header, Systems *systems)
{
    if (strcmp(user, "LASF_Spec") == 0 && id == 4)
        return &header->extra_bytes;
    if (strcmp(user, "laszip encoded") == 0 && id == 22204)
        return &header->compression;
    if (strcmp(user, "copc") == 0 && id == 1)
        return &header->octree;
    if (strcmp(user, "LASF_Projection") != 0 && strcmp(user, "liblas") != 0)
        return NULL;
    if (id == 34735 || id == 34736)
        return id == 34735 ? &systems->keys.directory : &systems->keys.doubles;
    return id == 2112 ? &systems->wkt : NULL;
}

static Status read_records(Bytes *bytes, Records records, LasHeader *header, Systems *systems)
{
    const int64_t head_length = records.extended ? 60 : 54;
    for (int64_t at = records.start; records.count > 0 && at <= records.end - head_length; records.count--) {
        char head[60 + 1] = ""; /* so that the name in it ends */
        TRY(read_whole(bytes, at, head_length, head));
        const uint64_t length = records.extended ? load_u64(head + 20) : load_u16(head + 20);
        at += head_length;
        if (length > (uint64_t)(records.end - at))
            return las_refuse_damaged(bytes, "a variable-length record runs past its end");
        Text *place = place_for(head + 2, load_u16(head + 18), header, systems);
        if (place && length > LARGEST_RECORD)
            return las_refuse_damaged(bytes,
                                      "its coordinate system or extra bytes take over 1 MB to describe");
        if (place && length > 0) {
            TRY(RESERVE(place->data, place->capacity, (int64_t)length + 1));
            TRY(read_whole(bytes, at, (int64_t)length, place->data));
            place->length = (int64_t)length;
            place->data[length] = '\0';
        }
        at += (int64_t)length;
    }
    return DRAPE_OK;
}

static Status read_numbers(const unsigned char *head, const Bytes *bytes, LasHeader *header)
{
    for (int64_t a = 0; a < 3; a++) {
        header->scale[a] = load_double(head + AT_SCALE + 8 * a);
        header->offset[a] = load_double(head + AT_OFFSET + 8 * a);
        header->most[a] = load_double(head + AT_BOUNDS + 16 * a);
        header->least[a] = load_double(head + AT_BOUNDS + 16 * a + 8);
        if (!isnormal(header->scale[a]) || !isfinite(header->offset[a]))
            return las_refuse_damaged(bytes, "its header has a scale of 0, or one that is no number");
    }
    return DRAPE_OK;
}

static Status check_kind(const unsigned char *head, int point_format, const char *path)
{
    if (head[AT_VERSION] != 1 || head[AT_VERSION + 1] > 4 || point_format > 10) {
        return REFUSE(
            "%s: is LAS %d.%d with point format %d; convert it to version 1.4 or older, and a format up "
            "to 10",
            path, head[AT_VERSION], head[AT_VERSION + 1], point_format);
    }
    return DRAPE_OK;
}

static Status read_systems(const unsigned char *head, Bytes *bytes, LasHeader *header)
{
    SCOPED(systems_free) Systems systems = {0};
    const Records before = {load_u16(head + AT_HEADER_LENGTH), load_u32(head + AT_RECORD_COUNT),
                            header->points_start, false};
    TRY(read_records(bytes, before, header, &systems));
    const uint64_t after = load_u64(head + AT_EXTENDED_START);
    if (load_u32(head + AT_EXTENDED_COUNT) > 0 && after > 0) {
        TRY(bytes_measure(bytes));
        if (after > (uint64_t)bytes->length - 60)
            return las_refuse_damaged(bytes, "ends before the records that follow its points");
        const Records extended = {(int64_t)after, load_u32(head + AT_EXTENDED_COUNT), bytes->length, true};
        TRY(read_records(bytes, extended, header, &systems));
    }
    const bool has_wkt = strchr(text_string(&systems.wkt), '[') != NULL;
    if (!has_wkt || (load_u16(head + AT_ENCODING) & WKT_BIT) == 0) {
        geo_keys_define(&systems.keys, &header->crs);
        geo_keys_define_vertical(&systems.keys, &header->vertical);
        header->unit_metres = geo_keys_unit(&systems.keys);
        header->height_metres = geo_keys_height_unit(&systems.keys);
    }
    /* Some writers add WKT to an older file where keys without a code are too poor. */
    if (has_wkt && strncmp(text_string(&header->crs), "EPSG:", 5) != 0) {
        text_clear(&header->crs);
        text_add(&header->crs, "%s", text_string(&systems.wkt));
    }
    return header->crs.status;
}

/* The specification lets the legacy count win, but writers cut a larger count down to its 32 bits. */
static int64_t count_points(const unsigned char *head)
{
    const int64_t full = (int64_t)(load_u64(head + AT_POINT_COUNT) & INT64_MAX);
    const int64_t legacy = load_u32(head + AT_LEGACY_POINT_COUNT);
    return legacy > 0 && full <= UINT32_MAX ? legacy : full;
}

Status las_header_read(LasHeader *header, Bytes *bytes)
{
    unsigned char head[FULL_HEADER] = {0};
    TRY(read_whole(bytes, 0, SHORTEST_HEADER, head));
    const bool is_compressed = las_is_compressed(head, SHORTEST_HEADER);
    const int point_format = head[AT_POINT_FORMAT] & ~COMPRESSION_BITS;
    TRY(check_kind(head, point_format, bytes->path));
    const int64_t length = load_u16(head + AT_HEADER_LENGTH);
    if (head[AT_VERSION + 1] == 4 && length >= FULL_HEADER)
        TRY(read_whole(bytes, 0, FULL_HEADER, head));
    *header = (LasHeader){
        .minor_version = head[AT_VERSION + 1],
        .point_format = point_format,
        .is_compressed = is_compressed,
        .record_length = load_u16(head + AT_RECORD_LENGTH),
        .points_start = load_u32(head + AT_POINTS_START),
        .point_count = count_points(head),
        .has_standard_time =
            head[AT_VERSION + 1] >= 2 && (load_u16(head + AT_ENCODING) & STANDARD_TIME_BIT) != 0,
    };
    if (length < SHORTEST_HEADER || header->points_start < length)
        return las_refuse_damaged(bytes, "its points would start inside its header");
    TRY(read_numbers(head, bytes, header));
    return read_systems(head, bytes, header);
}

void las_header_free(LasHeader *header)
{
    text_free(&header->extra_bytes);
    text_free(&header->compression);
    text_free(&header->octree);
    text_free(&header->crs);
    text_free(&header->vertical);
}
