/* Which column of a frame holds heights or depths, and which of the two. */
#pragma once

#include "geo/frame.h"

enum { NO_HEIGHT = -1 };

/* What its names suggest, such as "depth" and "elevation". They prove nothing, for many depths are negative.
 */
Direction quantity_named_direction(const Quantity *quantity);

/* The stated direction, or else that. */
Direction quantity_likely_direction(const Quantity *quantity);

/* The column to which a vertical system applies: the level axis or the value, as frame_column counts them. */
int frame_height_column(const Frame *frame);

/* The column whose direction is the model's: that one, or else the value. */
int frame_directed_column(const Frame *frame);
