/* The options that say how inputs are read. Not collective. */
#pragma once

#include "input/source/input_settings.h"
#include "options/options.h"

/* The settings borrow their strings from the options. */
Status input_options_parse(InputSettings *settings, const Options *options);

/* The region that the knots can reach, where the options fix it before any point is read. A malformed option
 * leaves it unknown, and is refused when the knots are planned. */
NeededRegion input_options_needed_region(const Options *options, const Frame *frame);
