/* A small text file that people write, such as a job file, read whole and then line by line. */
#pragma once

#include "base/core/text.h"

typedef struct Document {
    Text content; /* as UTF-8 */
    int64_t next;
    int line; /* the number of the line last given */
} Document;

/* `kind` names it in messages: "job file". */
Status document_read(Document *document, const char *path, const char *kind);

/* Without its line end; NULL after the last. The caller may change it. */
char *document_next_line(Document *document);

void document_free(Document *document);

/* The length of the blank at `text`, or 0. */
int blank_length(const char *text);

/* These cut the string in place. */
char *string_trim(char *string);
char *string_unquote(char *string);
