/* What the open input of a Source states of its chosen columns. Not collective. */
#pragma once

#include "input/source/source.h"

/* Puts the two horizontal coordinates in the model's order, where their names tell theirs. */
Status input_frame_order(Source *source, Selection *selection);

/* Sets source->input_frame, with the input's own coordinate system, and its time units. */
Status input_frame_describe(Source *source, const Selection *selection);

/* Once the columns are prepared: gives the heights the unit and direction that their system or their name
 * implies. */
void input_frame_describe_heights(Source *source);

/* The direction of the heights in a batch as it was read, by their name and sign. */
Direction input_frame_leaning(const Source *source, const Batch *batch);

/* Whether the northing or the latitude comes first. */
bool quantities_are_north_first(const Quantity *first, const Quantity *second);
