/* One round of data snooping. Collective.
 *
 * A blunder also raises the w of its neighbours, by their correlation, which is at most s s' with
 * s = sqrt(h / (1 - h)). So a failing point is rejected only if it is the worst within reach, or fails by
 * more than the worst could explain. That takes many blunders a round. A point that was rejected all the
 * same, and passes later, is taken back once. */
#pragma once

#include "estimate/statistics/w_test.h"

typedef struct Screening {
    double reject_above; /* of |w| for a variance factor of 1 */
    double pardon_below;
    int64_t changes;
    double highest_leverage; /* among the points that changed */
} Screening;

/* Changes the verdicts and the number of points, and fills the last two fields. */
Status snooping_screen(Adjustment *adjustment, const Cofactors *cofactors, Screening *screening);
