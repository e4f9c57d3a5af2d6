/* How a mask of plain text is written, and which columns hold the corners. Not collective. */
#pragma once

#include "input/shape/shape_file.h"
#include "input/text/text_layout.h"

typedef struct ShapeTable {
    Dialect dialect;
    int64_t data_start; /* what stands before it may be a title */
    int columns[2];     /* of x and y */
    int name_column;    /* tells the polygons apart; or NO_COLUMN */
} ShapeTable;

typedef enum ShapeRow {
    SHAPE_CORNER,
    SHAPE_GAP, /* x and y are both missing */
    SHAPE_UNREADABLE
} ShapeRow;

/* `content` is all of `file`. */
Status shape_table_detect(ShapeTable *table, const ShapeRequest *request, const TextFile *file,
                          const Text *content);

ShapeRow shape_table_read(const ShapeTable *table, const char *line, double corner[2]);

/* Empty if the line has none. */
Field shape_table_name(const ShapeTable *table, const char *line);
