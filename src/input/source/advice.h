/* Warnings on what the points show once they have been read: mistaken axes, strays, odd values and copies. */
#pragma once

#include "input/source/footprint.h"

/* Speaks once for a source. It reads the source again only where the sample raises a suspicion. Collective.
 */
Status advise_on_points(Source *source, const PointBuilder *builder, const Footprint *footprint);
