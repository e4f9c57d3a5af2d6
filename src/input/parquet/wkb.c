#include "input/parquet/wkb.h"

#include <math.h>
#include <string.h>

enum { WKB_POINT = 1, WKB_MULTIPOINT = 4, WKB_BIG_ENDIAN = 0 };
static const uint64_t HAS_Z = 0x80000000, HAS_SRID = 0x20000000, TYPE_BITS = 0x0FFFFFFF;

typedef struct Wkb {
    const unsigned char *bytes;
    int64_t length;
    int64_t at; /* beyond the length once something was lacking */
    bool is_big_endian;
} Wkb;

static uint64_t take(Wkb *wkb, int count)
{
    uint64_t bits = 0;
    for (int i = 0; i < count && wkb->at + count <= wkb->length; i++)
        bits = bits << 8 | wkb->bytes[wkb->at + (wkb->is_big_endian ? i : count - 1 - i)];
    wkb->at += count;
    return bits;
}

/* ISO adds 1000 to the type for z, 2000 for m, and 3000 for both. PostGIS sets bits. */
static uint64_t take_type(Wkb *wkb, int *parts)
{
    wkb->is_big_endian = take(wkb, 1) == WKB_BIG_ENDIAN;
    const uint64_t code = take(wkb, 4);
    if (code & HAS_SRID)
        take(wkb, 4);
    const uint64_t type = code & TYPE_BITS;
    *parts = (code & HAS_Z) || type / 1000 % 2 == 1 ? 3 : 2;
    return type < 4000 ? type % 1000 : 0;
}

int wkb_read_point(const char *bytes, int64_t length, double point[POINT_PARTS])
{
    Wkb wkb = {.bytes = (const unsigned char *)bytes, .length = length};
    int parts = 2;
    point[POINT_X] = point[POINT_Y] = point[POINT_Z] = NAN;
    if (length == 0)
        return parts;
    uint64_t type = take_type(&wkb, &parts);
    const uint64_t members = type == WKB_MULTIPOINT ? take(&wkb, 4) : 1;
    if (type == WKB_MULTIPOINT)
        type = members == 1 ? take_type(&wkb, &parts) : WKB_POINT;
    for (int part = 0; part < parts && members == 1; part++) {
        const uint64_t bits = take(&wkb, 8);
        memcpy(&point[part], &bits, sizeof bits);
    }
    return type == WKB_POINT && members <= 1 && wkb.at <= length ? parts : 0;
}
