/* Finds points that were given more than once. They agree perfectly, which would pass for proof that there is
 * no noise. Collective. */
#pragma once

#include "estimate/adjustment/adjustment.h"

/* Counts the points beyond the first, at all places whose points have just one value; where values differ,
 * equal ones are taken for chance. Leaves 0 unless the spline could about pass through all distinct points,
 * since only then would the repeats be most of the redundancy. A repeat is missed if streaming shows it apart
 * from its twin. */
Status repeats_count(Adjustment *adjustment);
