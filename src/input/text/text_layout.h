/* Works out from the start of a text file how its table is written. */
#pragma once

#include "input/text/text_angles.h"
#include "input/text/text_file.h"

typedef struct TextLayout {
    Dialect dialect;
    int64_t data_start;        /* the first character of the first row */
    int required_fields;       /* a row with fewer is short */
    int clock_column;          /* holds the time of day of the dates before it; 0 if none does */
    bool may_be_thousands;     /* every decimal comma is as in 1,234 */
    bool may_be_one_column;    /* the rows are like 1,5 under a single name */
    bool is_note[MAX_COLUMNS]; /* a column of names or remarks, in which nothing resembles a number */
    AngleColumns angles;
} TextLayout;

/* Also describes the reader's columns. The caller refuses the doubts that it cannot settle. */
Status text_layout_detect(TextLayout *layout, const TextFile *file, Reader *reader);
