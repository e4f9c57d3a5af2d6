/* Points in Well-Known Binary, as ISO 13249 and as PostGIS extend it. */
#pragma once

#include "input/table/typed_table.h"

/* Gives x, y and z, with NaN for what the point lacks. No bytes are an empty point, and a multipoint of one
 * is that one. Returns how many coordinates there are, 2 or 3; 0 for any other geometry, or a damaged one. */
int wkb_read_point(const char *bytes, int64_t length, double point[POINT_PARTS]);
