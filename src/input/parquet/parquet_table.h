/* An open Parquet file: its leaves, and the point that GeoParquet 1.1 or Parquet's own geometry type gives
 * each row. */
#pragma once

#include "input/decoder/decoder.h"
#include "input/parquet/parquet_protocol.h"
#include "input/table/typed_table.h"

enum { NO_LEAF = -1 };

/* Where a column's numbers come from. */
typedef struct ParquetColumn {
    int leaf;
    int part;      /* of the point, if the leaf holds WKB; else 0 */
    int bounds[2]; /* the leaves whose statistics bound it from below and above */
} ParquetColumn;

typedef struct ParquetTable {
    Decoder decoder;
    ParquetLeaf *leaves;
    int leaf_count;
    ParquetColumn *columns; /* one for each of the reader's */
    int point_parts;        /* 0 without a point */
    Text crs;
} ParquetTable;

/* Also describes the reader's columns. */
Status parquet_table_open(ParquetTable *table, Reader *reader);
void parquet_table_free(ParquetTable *table);

/* A cell of text or bytes in the answer to PARQUET_READ. */
typedef struct ParquetCell {
    const char *start;
    int64_t length;
} ParquetCell;

/* Moves `*at` on to the next cell. */
ParquetCell parquet_next_cell(const char **at);
