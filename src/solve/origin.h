/* The change of a spline since one time, which is a spline on the same knots. Not collective.
 *
 * On each time line c its coefficients are M c = c - r (u' c), where u evaluates at that time, and r is the
 * spline that u takes to 1. So its covariance M Q M' folds as Q does. With U and R for all lines at once,
 *
 *     M Q M' = Q - R Y' - Y R',      Y = (I + M) Q U / 2,
 *
 * which takes one solve for each line. */
#pragma once

#include "solve/blend.h"
#include "solve/cost.h"
#include "solve/front.h"

typedef struct Origin {
    const Axis *axis;
    int64_t span;
    double weights[MAX_ORDER]; /* u, on that span */
    double *shape;             /* r */
} Origin;

/* For the change of a derivative by time, whose order must be 0 on a periodic axis. */
Status origin_create(Origin *origin, const Axis *axis, double time, int order);

/* Applies M to an array in which time is slowest, and has `layer` numbers at each index. */
void origin_subtract(const Origin *origin, int64_t layer, double *values);

/* The same over a box of whole lines, which may run past the ends of a periodic axis. */
void origin_subtract_in(const Origin *origin, const Box *box, int time_axis, double *values);

/* Turns what a tile of whole lines gives of Q into that of M Q M': applies M to its means, and adds the
 * difference to its inverse at the `anchors`. `root` is its factorised tree. */
Status origin_move_tile(const Origin *origin, const Front *root, const Blend *blend, const Box *anchors,
                        const Folded *inverse);

/* Of that, for one tree over all coefficients, which every rank factorises. */
Cost origin_exact_cost(const Patch *patch, int64_t groups);

void origin_free(Origin *origin);
