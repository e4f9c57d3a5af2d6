/* Where the options of a curve differ from those of a fit. Not collective. */
#pragma once

#include "estimate/observations/curve.h"
#include "options/options.h"

/* Refuses what a curve cannot do, and adds its own defaults. */
Status curve_complete_options(const Options *given, Options *options);

CurveSettings curve_options_settings(const Options *options);
