/* What a fit says of the knots that the data placed. Not collective. */
#pragma once

#include "estimate/knots/knot_plan.h"
#include "output/file/json.h"

/* For each such axis its method, its breakpoints and the steps of the search; null if there is none. */
json_t *knot_report_json(const KnotPlan *plan);

/* Adds the options that give these knots again, unless they would be too long to read. */
void knot_report_options(const KnotPlan *plan, Text *line);
