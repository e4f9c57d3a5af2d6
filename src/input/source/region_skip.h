/* Tells from its header that an input lies wholly outside --region, or from its index that a piece does, so
 * that it need not be read. Not collective. */
#pragma once

#include "input/source/source.h"

void region_skip_start(Source *source, const NeededRegion *region);

/* For the open input, whose transform must be ready. False wherever there is doubt. */
bool region_skips_input(Source *source);
bool region_skips_piece(const Source *source);
