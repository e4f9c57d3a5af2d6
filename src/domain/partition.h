/* Which rank owns which coefficients: a box each, from recursive bisection. A rank also owns the cells whose
 * first coefficient it has. Every rank knows the whole partition, and a box may be empty. Not collective. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

typedef struct Cut {
    int axis;
    int64_t at; /* lower indices go to the lower ranks */
} Cut;

typedef struct Partition {
    Box whole;
    int ranks;
    Cut *cuts;      /* cuts[r] parts the ranks of a subtree below r from those from r on */
    Box *boxes;     /* of each rank */
    int64_t *first; /* each rank's first global number; they count through the boxes in turn */
} Partition;

/* Work that lies in one cell, in units of the work for one coefficient. */
typedef struct Load {
    int32_t cell[MAX_AXES];
    float work;
} Load;

/* Balances the coefficients plus the `loads`, which it reorders. Only the first `cut_axes` axes are cut. */
Status partition_create(Partition *partition, const Box *whole, int ranks, int cut_axes, Load *loads,
                        int64_t load_count);

/* Follows the cuts of `fine` on a coarser box, where index i of axis a becomes moved[a][i]. Ranks are merged
 * until those that remain have about `least_volume` coefficients. */
Status partition_coarsen(Partition *coarse, const Partition *fine, const Box *whole,
                         int64_t *const coarse_index[MAX_AXES], int64_t least_volume);

void partition_free(Partition *partition);

/* The owner of a place in index space, such as a point in cell coordinates. */
static inline int partition_owner(const Partition *partition, const double *position)
{
    int first = 0;
    for (int count = partition->ranks; count > 1;) {
        const int half = count / 2;
        const Cut *cut = &partition->cuts[first + half];
        const int upper = position[cut->axis] >= (double)cut->at;
        first += upper * half;
        count = half + upper * (count % 2);
    }
    return first;
}
