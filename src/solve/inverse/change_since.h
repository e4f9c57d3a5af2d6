/* The change of a spline since one time, which is a spline on the same knots. Not collective.
 *
 * On each time line c its coefficients are M c = c - r (u' c), where u evaluates at that time, and r is the
 * spline that u takes to 1. So its covariance M Q M' folds as Q does. With U and R for all lines at once,
 *
 *     M Q M' = Q - R Y' - Y R',      Y = (I + M) Q U / 2,
 *
 * which takes one solve for each line. */
#pragma once

#include "solve/inverse/blend.h"
#include "solve/inverse/front.h"
#include "solve/term/cost.h"

typedef struct ChangeSince {
    const Axis *axis;
    int64_t span;
    double weights[MAX_ORDER]; /* u, on that span */
    double *shape;             /* r */
} ChangeSince;

/* For the change of a derivative by time, whose order must be 0 on a periodic axis. */
Status change_since_create(ChangeSince *since, const Axis *axis, double time, int order);

/* Applies M to an array in which time is slowest, and has `layer` numbers at each index. */
void change_since_subtract(const ChangeSince *since, int64_t layer, double *values);

/* The same over a box of whole lines, which may run past the ends of a periodic axis. */
void change_since_subtract_in(const ChangeSince *since, const Box *box, int time_axis, double *values);

/* Turns what a tile of whole lines gives of Q into that of M Q M': applies M to its means, and adds the
 * difference to its inverse at the `anchors`. `root` is its factorised tree. */
Status change_since_move_tile(const ChangeSince *since, const Front *root, const Blend *blend,
                              const Box *anchors, const Folded *inverse);

/* Of that, for one tree over all coefficients, which every rank factorises. */
Cost change_since_exact_cost(const Subdomain *subdomain, int64_t groups);

void change_since_free(ChangeSince *since);
