/* Finds Q for an adjustment, in the way that its size calls for. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"
#include "solve/inverse/cofactors.h"

/* About how long the exact Q takes on one core, beyond a solve. Not collective, like the next. */
double errors_exact_seconds(const Adjustment *adjustment);

/* Whether the exact Q takes so little time that a loop can have it anew in every round. */
bool errors_are_quick(const Adjustment *adjustment);

/* Whether the lead term of a sum is by default inverted exactly, given the others. Not collective. */
bool errors_invert_lead(const Space *lead, const int stencil_width[MAX_AXES]);

/* These replace what `cofactors` held. */

/* By the method of the resource plan. May drop the solver. The biases follow what the user has `asked`. */
Status errors_find(Adjustment *adjustment, ErrorMethod asked, Cofactors *cofactors);

/* Exact if that is quick, and otherwise good for sums over many points only. */
Status errors_find_quickly(Adjustment *adjustment, Cofactors *cofactors);

/* Leaves the exact Q folded, without a covariance. */
Status errors_fold_exactly(Adjustment *adjustment, Cofactors *cofactors);
