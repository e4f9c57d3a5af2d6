/* The options that set the region and the knots of a fit. Not collective. */
#pragma once

#include "estimate/knots/knot_plan.h"
#include "options/options.h"

Status knot_options_parse(KnotSettings *knots, const Options *options, const Frame *frame);
