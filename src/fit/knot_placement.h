/* Lets the data place the knots, as --placement asks. Collective. */
#pragma once

#include "fit/fit.h"

/* Gives each such axis in the plan of a newly created fit its breakpoints. */
Status knot_placement_run(Fit *fit);
