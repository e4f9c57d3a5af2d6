/* The file of a part, which docs/long-fits.md specifies. */
#pragma once

#include "base/io/record.h"
#include "estimate/observations/partial_normals.h"
#include "geo/frame.h"
#include "input/source/point_builder.h"

/* All of a part but its arrays. */
typedef struct PartHeader {
    uint64_t identity; /* random, so shared by copies only */
    uint64_t digest;   /* of the points */
    Text command_line;
    RowCounts row_counts;

    /* Without points, a part has only the frame, the space, the terms and variance_is_known. */
    Frame frame;
    Space space; /* of the first spline */
    Terms terms;
    Box box;                  /* of the coefficients that the points reach */
    double low[MAX_AXES + 1]; /* of the coordinates, and then of the value */
    double high[MAX_AXES + 1];
    double offset;
    double weight_sum;
    double value_sum; /* weighted, and less the offset like the squares */
    double squares;
    double common_weight;
    bool variance_is_known;
    int64_t rhs_count;
} PartHeader;

/* These two are not collective. */
bool part_recognise(const char *path);
Status part_read_header(PartHeader *header, const char *path);

Status part_write(PartHeader *header, PartialNormals *partial, const Comm *comm, const StagedFile *staged);

/* Adds a part to sums with the same knots, and values about this offset. Its matrix is added to the owned
 * entries only. */
Status part_add(const char *path, double offset, PartialNormals *partial);

void part_header_free(PartHeader *header);
