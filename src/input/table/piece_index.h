/* The pieces of a file that stores its rows in runs, such as chunks or row groups, with what the file's own
 * index tells of where each lies. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

typedef struct Piece {
    int64_t first; /* of its rows, in the file */
    int64_t rows;
    double ranges[MAX_AXES][2]; /* of the first chosen columns; infinite where unknown */
} Piece;

typedef struct PieceIndex {
    Piece *items;
    int64_t count;
    int64_t capacity;
} PieceIndex;

/* A run of rows that may lie anywhere. */
Piece piece_unbounded(int64_t rows);

/* Appends the next run. It joins the last piece if both have under `least` rows, and is cut after each
 * `most`. */
Status piece_index_add(PieceIndex *index, Piece run, int64_t least, int64_t most);

int64_t piece_index_rows(const PieceIndex *index);
