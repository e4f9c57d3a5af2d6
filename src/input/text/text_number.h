/* Numbers as people and old programs write them, beyond what number_scan takes. */
#pragma once

#include "input/text/text_field.h"

/* Whether the whole field is one finite number. */
bool field_read_number(const Field *field, const Dialect *dialect, double *number);

/* Whether it shows that the other mark groups thousands, as 1,234.5 and 1,234,567 do and 1,234 does not. */
bool field_proves_grouping(const Field *field, char decimal_mark);
