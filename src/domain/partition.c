#include "domain/partition.h"

#include "base/core/memory.h"

#include <math.h>

/* A subtree: some ranks, their box, and the loads in it. */
typedef struct Node {
    int first;
    int ranks;
    Box box;
    Load *loads;
    int64_t load_count;
} Node;

typedef Status Cutter(const Node *node, const void *context, Cut *cut);

static int64_t move_lower_loads_first(const Node *node, Cut cut)
{
    int64_t lower = 0;
    for (int64_t i = 0; i < node->load_count; i++) {
        const Load load = node->loads[i];
        if (load.cell[cut.axis] >= cut.at)
            continue;
        node->loads[i] = node->loads[lower];
        node->loads[lower++] = load;
    }
    return lower;
}

/* Keeps the lower half in `node`, and returns the upper. */
static Node split(Node *node, Cut cut)
{
    const int64_t lower_loads = move_lower_loads_first(node, cut);
    const int half = node->ranks / 2;
    Node upper = {node->first + half, node->ranks - half, node->box,
                  lower_loads > 0 ? node->loads + lower_loads : node->loads, node->load_count - lower_loads};
    upper.box.low[cut.axis] = cut.at;
    node->box.high[cut.axis] = cut.at;
    node->ranks = half;
    node->load_count = lower_loads;
    return upper;
}

static Status build(Partition *partition, Node root, Cutter *cutter, const void *context)
{
    *partition = (Partition){.whole = root.box, .ranks = root.ranks};
    SCOPED_MEMORY Node *nodes = NULL; /* nodes[r] is the subtree that starts at rank r */
    TRY(ALLOCATE(nodes, root.ranks));
    TRY(ALLOCATE(partition->cuts, root.ranks));
    TRY(ALLOCATE(partition->boxes, root.ranks));
    TRY(ALLOCATE(partition->first, root.ranks + 1));
    nodes[0] = root;
    for (int rank = 0; rank < root.ranks; rank++) {
        Node *node = &nodes[rank];
        while (node->ranks > 1) {
            const int middle = rank + node->ranks / 2;
            Cut *cut = &partition->cuts[middle];
            TRY(cutter(node, context, cut));
            cut->at = min64(max64(cut->at, node->box.low[cut->axis]), node->box.high[cut->axis]);
            nodes[middle] = split(node, *cut);
        }
        partition->boxes[rank] = node->box;
        partition->first[rank + 1] = partition->first[rank] + box_volume(&node->box);
    }
    return DRAPE_OK;
}

/* The longest axis gives the shortest border. On a near tie, a slower axis keeps the rows in memory long. */
static int axis_to_cut(const Box *box, int cut_axes)
{
    int best = 0;
    for (int a = 1; a < cut_axes; a++)
        if (5 * box_extent(box, a) >= 4 * box_extent(box, best))
            best = a;
    return best;
}

static Status cut_by_work(const Node *node, const void *cut_axes, Cut *cut)
{
    cut->axis = axis_to_cut(&node->box, *(const int *)cut_axes);
    const int64_t low = node->box.low[cut->axis];
    const int64_t length = box_extent(&node->box, cut->axis);
    SCOPED_MEMORY double *work = NULL;
    TRY(ALLOCATE(work, length));
    double total = (double)box_volume(&node->box);
    for (int64_t i = 0; i < length; i++)
        work[i] = total / (double)length;
    for (int64_t i = 0; i < node->load_count; i++) {
        work[node->loads[i].cell[cut->axis] - low] += (double)node->loads[i].work;
        total += (double)node->loads[i].work;
    }
    double wanted = total * floor(node->ranks / 2.0) / node->ranks;
    for (cut->at = low; cut->at < low + length && wanted >= work[cut->at - low] / 2; cut->at++)
        wanted -= work[cut->at - low];
    return DRAPE_OK;
}

Status partition_create(Partition *partition, const Box *whole, int ranks, int cut_axes, Load *loads,
                        int64_t load_count)
{
    return build(partition, (Node){0, ranks, *whole, loads, load_count}, cut_by_work, &cut_axes);
}

typedef struct Coarsening {
    const Partition *fine;
    int64_t *const *moved;
    int64_t least_volume;
} Coarsening;

static Status cut_like_fine(const Node *node, const void *context, Cut *cut)
{
    const Coarsening *coarsening = context;
    *cut = coarsening->fine->cuts[node->first + node->ranks / 2];
    cut->at = coarsening->moved[cut->axis][cut->at];
    if (box_volume(&node->box) / 2 < coarsening->least_volume)
        cut->at = node->box.high[cut->axis];
    return DRAPE_OK;
}

Status partition_coarsen(Partition *coarse, const Partition *fine, const Box *whole,
                         int64_t *const moved[MAX_AXES], int64_t least_volume)
{
    const Coarsening coarsening = {fine, moved, least_volume};
    return build(coarse, (Node){.ranks = fine->ranks, .box = *whole}, cut_like_fine, &coarsening);
}

void partition_free(Partition *partition)
{
    free(partition->cuts);
    free(partition->boxes);
    free(partition->first);
    *partition = (Partition){0};
}
