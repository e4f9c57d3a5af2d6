/* The names and units above a text table. */
#pragma once

#include "input/text/text_layout.h"

/* Whether most of the words in a line, leaving its numbers aside, are units. */
bool text_header_gives_units(const char *line, char separator);

/* Whether a line only underlines the header, although its dashes could be missing values. */
bool text_header_is_rule(const char *line);

/* Whether a column of that name would hold the time of day. */
bool text_header_names_clock(const char *name);

/* Names the reader's columns from the `count` lines above the first row, if a header is among them.
 * `lines[count]` is that row. */
Status text_header_read(const char *const *lines, int64_t count, const TextLayout *layout, Reader *reader);
