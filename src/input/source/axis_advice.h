/* Warnings on coordinates that are not what they are taken for: degrees, latitudes, eastings, or plain
 * numbers. */
#pragma once

#include "input/source/footprint.h"

/* Collective. */
void advise_on_axes(const Source *source, const Footprint *footprint);
