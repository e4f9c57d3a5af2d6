/* The format of Bathymetric Attributed Grids of variable resolution. It declines those of one resolution,
 * which are rasters. */
#pragma once

#include "input/table/reader.h"

extern const Format BAG_FORMAT;
