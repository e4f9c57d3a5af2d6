/* Whether numbers that were made apart, as in two parts or two models, can be summed or subtracted as they
 * stand. */
#pragma once

#include "geo/frame.h"

/* Refuses a column, as frame_column counts them, that has two units or two directions. What either leaves
 * unsaid passes. */
Status frame_match_column(const Frame *one, const char *one_name, const Frame *other, const char *other_name,
                          int column);

/* Takes from `other` the units, directions and vertical datum that `frame` leaves unsaid. Returns whether
 * there were any. */
bool frame_complete(Frame *frame, const Frame *other);
