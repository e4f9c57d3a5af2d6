/* Jansson, as drape uses it. */
#pragma once

#include "base/core/text.h"

#include <jansson.h>

/* null for NaN and infinity. */
json_t *json_figure(double number);

/* From any bytes; null for an empty string. */
json_t *json_name(const char *string);

/* Replaces `text` by the document, and releases that. */
Status json_finish(json_t *document, Text *text);
