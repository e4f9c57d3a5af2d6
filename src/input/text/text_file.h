/* A text file as an array of bytes in which ASCII stands for itself: UTF-8, or a code page that nothing
 * names. Other encodings are converted to UTF-8. */
#pragma once

#include "base/core/text.h"
#include "input/table/bytes.h"

typedef struct TextFile {
    Bytes *bytes;
    int64_t origin; /* past any byte-order mark */
} TextFile;

bool text_file_recognise(const unsigned char *head, int64_t length);

/* `encoding` may be NULL, and yields to a byte-order mark. */
Status text_file_open(TextFile *file, Bytes *bytes, const char *encoding);

/* Once the bytes have been measured. */
static inline int64_t text_file_length(const TextFile *file)
{
    return file->bytes->length - file->origin;
}

enum { TEXT_SLACK = 64, LONGEST_LINE = 1 << 20 };

/* Adds the bytes from `first` on, as many of `count` as there are, with each quoted cell on one line. A line
 * end and TEXT_SLACK zeros follow them in memory, so that a scanner may read a word at a time. */
Status text_file_read(const TextFile *file, int64_t first, int64_t count, Text *text);

/* The number, from 1, of the line that holds a byte. */
Status text_file_line_at(const TextFile *file, int64_t position, int64_t *line);

/* Refuses the line that holds a byte, for being over LONGEST_LINE. */
Status text_file_refuse_long_line(const TextFile *file, int64_t position);

/* Where the line after the first `lines` starts. */
Status text_file_skip_lines(const TextFile *file, int64_t lines, int64_t *position);
