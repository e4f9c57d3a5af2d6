/* Finds what blows up the default region: a few points far from the rest, or longitudes across their seam. */
#pragma once

#include "input/source/advice.h"

/* Warns, with the --region that mends it. The outcome does not depend on the ranks. Collective. */
Status strays_report(Source *source, const PointBuilder *builder, const Footprint *footprint);
