/* A text file as an array of one-byte characters, whatever its encoding.
 *
 * Numbers and separators are ASCII, so UTF-16 is simply narrowed; only names need more, and get Latin-1. */
#pragma once

#include "base/text.h"

typedef struct TextFile {
    const char *path;
    int descriptor;
    bool is_open;
    int unit_bytes; /* 2 for UTF-16 */
    int low_byte;   /* where in a unit */
    int64_t origin; /* in bytes, past any byte-order mark */
    int64_t length; /* in characters */
} TextFile;

bool text_file_recognise(const unsigned char *head, int64_t length);

Status text_file_open(TextFile *file, const char *path);

/* Adds the characters from `first` on, as many of `count` as there are. A line end follows them in memory. */
Status text_file_read(const TextFile *file, int64_t first, int64_t count, Text *text);

/* The number, from 1, of the line that holds a character. */
Status text_file_line_at(const TextFile *file, int64_t position, int64_t *line);

/* Where the line after the first `lines` starts. */
Status text_file_skip_lines(const TextFile *file, int64_t lines, int64_t *position);

void text_file_free(TextFile *file);
