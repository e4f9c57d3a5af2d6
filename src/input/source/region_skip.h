/* Tells from its header that an input lies wholly outside --region, so that it need not be read. Not
 * collective. */
#pragma once

#include "input/source/source.h"

/* For the open input, whose transform must be ready. False wherever there is doubt. */
bool region_skip_is_safe(Source *source, const NeededRegion *region);
