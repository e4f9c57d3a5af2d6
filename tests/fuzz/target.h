/* What a fuzz target provides, and the helpers that the targets share. A broken property aborts. */
#pragma once

#include "input/table/reader.h"

#include <stddef.h>

/* The name is libFuzzer's. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Adds the sound input of that number, from which mutations start; false after the last. */
bool fuzz_seed(int number, Text *seed);

#define REQUIRE(condition) require((condition), #condition, __FILE__, __LINE__)
void require(bool holds, const char *condition, const char *file, int line);

/* Whether a status is success. Bad input is the only failure allowed, and its message must hold the clue. */
bool accepted(Status status, const char *clue);

/* Whether no other format or compression would claim a file that starts so. */
bool is_taken_for_text(const uint8_t *data, size_t size);

/* The path of a file in memory with this content, until the next call. */
const char *file_holding(const uint8_t *data, size_t size);

/* Reads all pieces of all numeric columns, and of the first as labels. Returns the rows, or -1 if it is
 * refused. */
int64_t read_everything(Reader *reader);
