/* The requests of the decoder of Parquet. Their subject is a leaf: a column that holds values, not other
 * columns. This header is C and C++. */
#pragma once

#include "input/decoder/decoder_protocol.h"

enum {
    PARQUET_LEAVES = DECODER_OWN_VERBS, /* answers with a ParquetLeaf for each */
    PARQUET_GEO,                        /* with GeoParquet's metadata, or nothing */
    PARQUET_CRS,                        /* with the system of a leaf of Parquet's own geometry type */
    PARQUET_GROUPS,                     /* with a ParquetGroup for each row group */
    PARQUET_READ /* with a double for each row, or NaN; or for each an int64_t length and so many bytes */
};

typedef enum LeafKind {
    LEAF_UNREAD, /* such as a list */
    LEAF_NUMBERS,
    LEAF_SINGLES,
    LEAF_DATES, /* as days since 2000-01-01 */
    LEAF_TEXT,
    LEAF_BYTES,
    LEAF_GEOMETRY
} LeafKind;

typedef struct ParquetLeaf {
    LeafKind kind;
    char path[256]; /* its name, after those of the structures that it is in and dots */
} ParquetLeaf;

typedef struct ParquetGroup {
    int64_t rows;
    double ranges[3][2]; /* of the leaf's numbers, or of its x, y and z; infinite where unknown */
} ParquetGroup;
