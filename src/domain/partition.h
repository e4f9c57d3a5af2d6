/* Domain decomposition by recursive coordinate bisection (Berger and Bokhari, 1987).
 *
 * The ranks are split into two halves, and the box of coefficients is cut across one axis so that the work
 * on each side is in proportion to its ranks. This repeats until each rank has one box, which may be
 * empty. A rank owns the coefficients of its box, and the cells whose first coefficient is among them.
 * Every rank holds the whole partition. Not collective. */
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
    Cut *cuts;      /* cuts[r] splits the subtree whose upper half starts at rank r */
    Box *boxes;     /* of each rank */
    int64_t *first; /* each rank's first row in a PETSc matrix, and then the number of rows */
} Partition;

/* Work that lies in one cell, in units of the work for one coefficient. */
typedef struct Load {
    int32_t cell[MAX_AXES];
    float work;
} Load;

/* Balances the coefficients plus the `loads`, which it reorders. Only the first `cut_axes` axes are cut. */
Status partition_create(Partition *partition, const Box *whole, int ranks, int cut_axes, Load *loads,
                        int64_t load_count);

/* Repeats the cuts of `fine` on a coarser box, where index i of axis a becomes coarse_index[a][i]. A box
 * is not cut if its halves would have fewer than `least_volume` coefficients, so some ranks may get none. */
Status partition_coarsen(Partition *coarse, const Partition *fine, const Box *whole,
                         int64_t *const coarse_index[MAX_AXES], int64_t least_volume);

void partition_free(Partition *partition);

/* The owner of a position in index space, such as a point in cell coordinates. This runs for every point,
 * so it descends the tree without branches. */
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
