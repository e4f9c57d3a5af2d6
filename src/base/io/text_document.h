/* A small text file that people write, such as a job file, read whole and then line by line. */
#pragma once

#include "base/core/text.h"

typedef struct Document {
    Text content; /* as UTF-8 */
    int64_t next;
    int line; /* the number of the line last given */
} Document;

/* Reads a file in UTF-8 or UTF-16. Messages call it by its `kind`, such as "job file". */
Status document_read(Document *document, const char *path, const char *kind);

/* The next line without its line end, or NULL after the last. The caller may change it. */
char *document_next_line(Document *document);

void document_free(Document *document);

/* The length in bytes of the white-space character at `text`, or 0 if it is another character. */
int blank_length(const char *text);

/* These remove the blanks, or the quotes, round a string, in place. They return its new start. */
char *string_trim(char *string);
char *string_unquote(char *string);
