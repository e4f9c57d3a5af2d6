/* Growing strings, and lists of strings. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

/* A string that grows. The functions that add to it return no status: if memory runs out, that is kept in
 * `status`, and later additions do nothing. */
typedef struct Text {
    char *data;
    int64_t length;
    int64_t capacity;
    Status status;
} Text;

void text_add(Text *text, const char *format, ...) PRINTF_LIKE(2);
void text_add_bytes(Text *text, const char *bytes, int64_t count);

/* Adds a decimal form that reads back exactly, as number_format writes it. */
void text_add_number(Text *text, double number);

/* Adds a word, in quotes if a shell would need them. */
void text_add_shell_word(Text *text, const char *word);

/* Adds a Unicode code point as UTF-8. */
void text_add_character(Text *text, uint32_t code);

/* Adds text as UTF-8, reading it as Windows-1252 unless it is UTF-8 already. Control characters become
 * blanks. */
void text_add_decoded(Text *text, const char *start, const char *end);

/* Makes each space of any width a plain one, and removes those at the ends and all of no width. So texts that
 * look alike are equal. */
void text_tidy_spaces(Text *text);

/* Makes the text `length` bytes long, for the caller to fill. */
void text_resize(Text *text, int64_t length);

const char *text_string(const Text *text);
void text_clear(Text *text);
void text_free(Text *text);

typedef struct Words {
    char **items;
    int count;
    int64_t capacity;
} Words;

Status words_add(Words *words, const char *word);
Status words_add_bytes(Words *words, const char *bytes, int64_t count);

/* Adds the pieces of `list` between separators, without the blanks round them. */
Status words_split(Words *words, const char *list, char separator);

void words_free(Words *words);

/* Copies as much as fits, and never half a UTF-8 character. */
void string_copy(char *to, size_t capacity, const char *from);

/* Whether `word` is one of the `choices`, which are separated by '|'. Case is ignored. */
bool string_is_one_of(const char *word, const char *choices);

/* Case is ignored. */
bool string_ends_with(const char *string, const char *ending);

/* The Levenshtein distance from `from`, in lower case, to the first 64 bytes of `to`. */
int string_distance(const char *from, const char *to);
