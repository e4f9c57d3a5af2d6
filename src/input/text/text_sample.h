/* The first lines of a text file, and what kinds of fields they hold. */
#pragma once

#include "input/text/text_field.h"
#include "input/text/text_file.h"

enum { TAIL_LINES = 48, INSPECTED_LINES = 1 << 15 };

typedef struct TextSample {
    Text text;
    bool is_whole;      /* it reaches the end of the file */
    const char **lines; /* those that are not empty */
    int64_t count;
    int64_t capacity;
    const char *tail[TAIL_LINES]; /* the last that are no remarks */
    int tail_count;
} TextSample;

typedef struct FieldCounts {
    int fields;
    int of[FIELD_KINDS];
    int near_numbers; /* among the words */
} FieldCounts;

/* The whole lines among `size` bytes from `first` on. */
Status text_sample_take(const TextFile *file, int64_t first, int64_t size, TextSample *sample);

void text_sample_free(TextSample *sample);

/* Adds the field at `text`. Returns where the next one starts, or NULL after the last. */
const char *count_field(const char *text, const Dialect *dialect, FieldCounts *counts);

FieldCounts count_fields(const char *line, const Dialect *dialect);

static inline int numbers_in(const FieldCounts *counts)
{
    return counts->of[FIELD_NUMBER] + counts->of[FIELD_DATE] + counts->of[FIELD_ANGLE];
}
