/* Finds what blows up the default region: a few points far from the rest, or longitudes across their seam. */
#pragma once

#include "input/source/scrutiny.h"

/* Warns, with the --region that mends it. Collective. */
Status strays_report(Scrutiny *scrutiny);
