/* The names and units above a text table. */
#pragma once

#include "input/text_layout.h"

/* Names the reader's columns from the `count` lines above the first row, if a header is among them. */
Status text_header_read(const char *const *lines, int64_t count, const TextLayout *layout, Reader *reader);
