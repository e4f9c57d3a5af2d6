/* Lets the data place the knots, as --placement asks. Collective. */
#pragma once

#include "fit/fit.h"

/* For a fit that has parsed its options. Gives each such axis of its plan the breakpoints. */
Status knot_placement_run(Fit *fit);
