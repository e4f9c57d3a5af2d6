#include "domain/partition.h"

#include "base/core/memory.h"

#include <math.h>

/* A node of the bisection tree: a range of ranks, their box, and the loads in it. */
typedef struct Subtree {
    int first;
    int ranks;
    Box box;
    Load *loads;
    int64_t load_count;
} Subtree;

typedef Status CutRule(const Subtree *subtree, const void *context, Cut *cut);

static int64_t move_lower_loads_first(const Subtree *subtree, Cut cut)
{
    int64_t lower = 0;
    for (int64_t i = 0; i < subtree->load_count; i++) {
        const Load load = subtree->loads[i];
        if (load.cell[cut.axis] >= cut.at)
            continue;
        subtree->loads[i] = subtree->loads[lower];
        subtree->loads[lower++] = load;
    }
    return lower;
}

/* Keeps the lower half in `subtree`, and returns the upper. */
static Subtree split(Subtree *subtree, Cut cut)
{
    const int64_t lower_loads = move_lower_loads_first(subtree, cut);
    const int half = subtree->ranks / 2;
    Subtree upper = *subtree;
    upper.first += half;
    upper.ranks -= half;
    upper.load_count -= lower_loads;
    if (lower_loads > 0) /* without any loads, the pointer may be NULL */
        upper.loads += lower_loads;
    upper.box.low[cut.axis] = cut.at;
    subtree->box.high[cut.axis] = cut.at;
    subtree->ranks = half;
    subtree->load_count = lower_loads;
    return upper;
}

static Status bisect(Partition *partition, Subtree root, CutRule *choose_cut, const void *context)
{
    assert(root.ranks >= 1);
    *partition = (Partition){.whole = root.box, .ranks = root.ranks};
    SCOPED_MEMORY Subtree *subtrees = NULL; /* nodes[r] is the subtree that starts at rank r */
    TRY(ALLOCATE(subtrees, root.ranks));
    TRY(ALLOCATE(partition->cuts, root.ranks));
    TRY(ALLOCATE(partition->boxes, root.ranks));
    TRY(ALLOCATE(partition->first, root.ranks + 1));
    subtrees[0] = root;
    for (int rank = 0; rank < root.ranks; rank++) {
        Subtree *subtree = &subtrees[rank];
        while (subtree->ranks > 1) {
            const int middle = rank + subtree->ranks / 2;
            Cut *cut = &partition->cuts[middle];
            TRY(choose_cut(subtree, context, cut));
            cut->at = min64(max64(cut->at, subtree->box.low[cut->axis]), subtree->box.high[cut->axis]);
            subtrees[middle] = split(subtree, *cut);
        }
        partition->boxes[rank] = subtree->box;
        partition->first[rank + 1] = partition->first[rank] + box_volume(&subtree->box);
    }
    return DRAPE_OK;
}

/* Cutting the longest axis gives the smallest halo. On a near tie the slower axis is cut, which keeps the
 * rows in memory long. */
static int axis_to_cut(const Box *box, int cut_axes)
{
    int best = 0;
    for (int a = 1; a < cut_axes; a++)
        if (5 * box_extent(box, a) >= 4 * box_extent(box, best))
            best = a;
    return best;
}

/* Cuts at the weighted median of the work, or at the matching quantile for an odd number of ranks. */
static Status cut_by_work(const Subtree *subtree, const void *cut_axes, Cut *cut)
{
    cut->axis = axis_to_cut(&subtree->box, *(const int *)cut_axes);
    const int64_t low = subtree->box.low[cut->axis];
    const int64_t length = box_extent(&subtree->box, cut->axis);
    SCOPED_MEMORY double *work = NULL;
    TRY(ALLOCATE(work, length));
    double total = (double)box_volume(&subtree->box);
    for (int64_t i = 0; i < length; i++)
        work[i] = total / (double)length;
    for (int64_t i = 0; i < subtree->load_count; i++) {
        work[subtree->loads[i].cell[cut->axis] - low] += (double)subtree->loads[i].work;
        total += (double)subtree->loads[i].work;
    }
    double wanted = total * floor(subtree->ranks / 2.0) / subtree->ranks;
    for (cut->at = low; cut->at < low + length && wanted >= work[cut->at - low] / 2; cut->at++)
        wanted -= work[cut->at - low];
    return DRAPE_OK;
}

Status partition_create(Partition *partition, const Box *whole, int ranks, int cut_axes, Load *loads,
                        int64_t load_count)
{
    return bisect(partition, (Subtree){0, ranks, *whole, loads, load_count}, cut_by_work, &cut_axes);
}

typedef struct Coarsening {
    const Partition *fine;
    int64_t *const *coarse_index;
    int64_t least_volume;
} Coarsening;

static Status cut_like_fine(const Subtree *subtree, const void *context, Cut *cut)
{
    const Coarsening *coarsening = context;
    *cut = coarsening->fine->cuts[subtree->first + subtree->ranks / 2];
    cut->at = coarsening->coarse_index[cut->axis][cut->at];
    if (box_volume(&subtree->box) / 2 < coarsening->least_volume)
        cut->at = subtree->box.high[cut->axis];
    return DRAPE_OK;
}

Status partition_coarsen(Partition *coarse, const Partition *fine, const Box *whole,
                         int64_t *const coarse_index[MAX_AXES], int64_t least_volume)
{
    const Coarsening coarsening = {fine, coarse_index, least_volume};
    return bisect(coarse, (Subtree){.ranks = fine->ranks, .box = *whole}, cut_like_fine, &coarsening);
}

void partition_free(Partition *partition)
{
    free(partition->cuts);
    free(partition->boxes);
    free(partition->first);
    *partition = (Partition){0};
}
