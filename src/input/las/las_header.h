/* The header and variable-length records of a LAS or LAZ file, versions 1.0 to 1.4 (ASPRS). */
#pragma once

#include "base/core/text.h"
#include "input/table/bytes.h"

typedef struct LasHeader {
    int minor_version;
    int point_format;
    int64_t record_length;
    int64_t points_start;
    int64_t point_count;
    bool has_standard_time; /* GPS time less 1e9 s, not seconds of the week */
    bool is_compressed;
    double scale[3];
    double offset[3];
    double least[3];
    double most[3];
    Text extra_bytes;     /* the record that describes them */
    Text compression;     /* LASzip's record */
    Text octree;          /* COPC's */
    Text crs;             /* a definition */
    Text vertical;        /* that of a vertical system or datum among the keys */
    double unit_metres;   /* of x and y, where GeoTIFF keys give one; else 0 */
    double height_metres; /* of z, likewise */
} LasHeader;

/* Whether a file that starts so is LAZ. */
bool las_is_compressed(const unsigned char *head, int64_t length);

Status las_refuse_damaged(const Bytes *bytes, const char *cause);

Status las_header_read(LasHeader *header, Bytes *bytes);
void las_header_free(LasHeader *header);
