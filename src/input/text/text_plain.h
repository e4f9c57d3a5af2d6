/* The quick way through the usual row: one of the usual length, with plain numbers or dates in the chosen
 * columns. */
#pragma once

#include "input/table/reader.h"
#include "input/text/text_field.h"

typedef enum PlainAction {
    PLAIN_SKIP,
    PLAIN_NUMBER,
    PLAIN_DATE,
    PLAIN_CLOCK /* is added to the date in its slot */
} PlainAction;

typedef struct PlainColumn {
    PlainAction action;
    int slot; /* its first place in a batch, unless it is skipped */
} PlainColumn;

typedef struct PlainRows {
    const PlainColumn *columns;
    int column_count;
    Dialect dialect;
    Calendar calendar;
} PlainRows;

/* Adds up to `most` rows, for as long as the lines that start before `end` are plain.
 * Returns the next line. */
const char *plain_rows_scan(const PlainRows *plain, const char *line, const char *end, int64_t most,
                            Batch *batch);
