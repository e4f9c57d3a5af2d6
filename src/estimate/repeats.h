/* Finds points that were given more than once. They agree perfectly, which would pass for proof that there is
 * no noise. Collective. */
#pragma once

#include "estimate/observations.h"

/* The points beyond the first, at all places whose points have just one value. Where values differ, equal
 * ones are taken for chance. A repeat is missed if streaming shows it apart from its twin. */
Status repeats_count(Observations *observations, int64_t *count);
