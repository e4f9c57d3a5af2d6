/* Products of units, written as UDUNITS reads them. */
#pragma once

#include "base/core/text.h"

/* Replaces `units` by their product with `other`, or by "" if either is unknown. Powers of one name are
 * added, so that "kg/m^2" and "m2" give "kg". */
void units_multiply(char *units, size_t capacity, const char *other);

/* Adds units as print has them: "kg m-2" with a raised exponent. */
void units_typeset(const char *units, Text *text);

/* In raised digits. */
void text_add_exponent(Text *text, int exponent);
