/* Finds the separator and the decimal mark that read the tail of a sample best. */
#pragma once

#include "input/text/text_sample.h"

/* How well a dialect reads the tail. Only rows with the commonest number of fields count. */
typedef struct DialectTrial {
    Dialect dialect;
    int fields;
    int rows;
    int numbers;
    int words;
} DialectTrial;

/* Among those that the settings allow. It has no rows if none finds numbers. */
DialectTrial dialect_choose(const TextSample *sample, const ReaderSettings *settings);

/* Whether every comma in a number could as well be grouping thousands, as in 1,234. */
bool dialect_may_group_thousands(const TextSample *sample, const Dialect *dialect);

/* Whether the rows are like "1,5" under a single name, which may be one number or two. */
bool dialect_may_split_numbers(const TextSample *sample, int64_t first_row, const DialectTrial *trial);

/* Whether some separator and mark make a line at least `fields` numbers, and no words. */
bool dialect_any_reads_row(const char *line, const Dialect *own, int fields);
