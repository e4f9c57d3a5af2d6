#include "solve/multigrid/fsai_pattern.h"

#include "base/core/memory.h"

#include <string.h>

enum { LONGEST_DENSE_LINE = 32, WIDEST_BOX = 4 };

/* A step from a position. On the layer axis it counts from the start of the window. */
typedef struct Node {
    int64_t step[MAX_AXES];
} Node;

typedef struct Nodes {
    Node *items;
    int count;
} Nodes;

static void nodes_free(Nodes *nodes)
{
    free(nodes->items);
}

static bool uses_lines(const Space *space)
{
    return space->timed && space->count > 1;
}

static bool uses_bands(const Space *space)
{
    const Axis *time = &space->axes[space->count - 1];
    return uses_lines(space) && (time->periodic || time->size > LONGEST_DENSE_LINE);
}

/* The steps to the neighbours, on every axis but that of the lines. */
static Box choose_steps(const Space *space, const int stencil_width[MAX_AXES])
{
    const int axes = space->count - uses_lines(space);
    int64_t longest_step = axes > 2 ? WIDEST_BOX - 1 : MAX_DEGREE;
    if (uses_lines(space) && axes > 1)
        longest_step = 1;
    Box steps = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < axes; a++)
        steps.low[a] = -min64(stencil_width[a], longest_step);
    /* With two spatial axes alone, the whole lower half of the stencil is cheap enough. */
    if (axes == 2 && !uses_lines(space))
        steps.high[0] = stencil_width[0] + 1;
    return steps;
}

/* With the ends of a periodic line folded together, neighbours are up to twice as far apart. */
static int band_for(const Space *space, const int stencil_width[MAX_AXES], int lines)
{
    const Axis *time = &space->axes[space->count - 1];
    const int64_t layers =
        min64((time->periodic ? 2 : 1) * (int64_t)stencil_width[space->count - 1], time->size - 1);
    return (int)((layers + 1) * lines - 1);
}

double fsai_pattern_entries(const Space *space, const int stencil_width[MAX_AXES])
{
    const Box steps = choose_steps(space, stencil_width);
    const int count = (int)box_volume(&steps);
    if (uses_bands(space))
        return count * (band_for(space, stencil_width, count) + 1) +
               (count - 1) * (band_for(space, stencil_width, count - 1) + 1);
    if (uses_lines(space))
        return (count - 0.5) * (double)space->axes[space->count - 1].size;
    return count - (double)steps.high[0] + 1;
}

static bool comes_earlier(const int64_t step[MAX_AXES])
{
    int a = MAX_AXES - 1;
    while (a > 0 && step[a] == 0)
        a--;
    return step[a] < 0;
}

/* The earlier neighbours, then the position itself. Axis 0 runs slowest, so that the vectors which the
 * kernels store one after another do not overlap. */
static Status list_neighbours(const Box *steps, Nodes *nodes)
{
    TRY(ALLOCATE(nodes->items, box_volume(steps)));
    Box column = *steps;
    for (column.low[0] = steps->low[0]; column.low[0] < steps->high[0]; column.low[0]++) {
        for (Cursor c = box_rows(&column); c.valid; cursor_next(&c))
            if (comes_earlier(c.at))
                memcpy(nodes->items[nodes->count++].step, c.at, sizeof c.at);
    }
    nodes->count++;
    return DRAPE_OK;
}

/* Adds the entries between two nodes. On a periodic line those lie at each distance that wraps to theirs. */
static Status add_gathers(const Stencil *stencil, const Node *one, Node other, int64_t place,
                          FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    const int t = subdomain_layer_axis(subdomain->space);
    const Axis *axis = &subdomain->space->axes[t];
    const bool wraps = uses_lines(subdomain->space) && axis->periodic;
    const int64_t last = wraps ? one->step[t] + subdomain->stencil_width[t] : other.step[t];
    if (wraps)
        other.step[t] = one->step[t] - subdomain->stencil_width[t] +
                        modulo(other.step[t] - one->step[t] + subdomain->stencil_width[t], axis->size);
    for (int64_t shift = 0; other.step[t] <= last; other.step[t] += axis->size) {
        if (!stencil_entry_shift(stencil, one->step, other.step, &shift))
            continue;
        TRY(RESERVE(pattern->gathers, pattern->gather_capacity, pattern->gather_count + 1));
        pattern->gathers[pattern->gather_count++] = (Gather){place, shift};
    }
    return DRAPE_OK;
}

/* The pattern already says whether it is dense or banded. */
static Status connect_nodes(const Stencil *stencil, const Nodes *nodes, FsaiPattern *pattern)
{
    const bool dense = pattern->rows > 0;
    pattern->nodes = nodes->count;
    TRY(ALLOCATE(pattern->node_shifts, nodes->count));
    for (int64_t i = 0; i < nodes->count; i++) {
        pattern->node_shifts[i] = box_shift(&stencil->subdomain->ghosted.box, nodes->items[i].step);
        for (int64_t j = dense ? 0 : max64(i - pattern->band, 0); j <= i; j++)
            TRY(add_gathers(stencil, &nodes->items[i], nodes->items[j],
                            dense ? triangle(i) + j : j * pattern->band + i, pattern));
    }
    return DRAPE_OK;
}

/* For the coefficients of one layer, without time. */
static Status make_point_pattern(const Stencil *stencil, const Nodes *neighbours, int64_t layer,
                                 FsaiPattern *pattern)
{
    const int t = subdomain_layer_axis(stencil->subdomain->space);
    SCOPED(nodes_free) Nodes nodes = {0};
    TRY(ALLOCATE(nodes.items, neighbours->count));
    for (int k = 0; k < neighbours->count; k++) {
        nodes.items[nodes.count] = neighbours->items[k];
        nodes.items[nodes.count].step[t] += layer;
        nodes.count += nodes.items[nodes.count].step[t] >= 0;
    }
    *pattern = (FsaiPattern){.rows = 1, .sign = 1};
    return connect_nodes(stencil, &nodes, pattern);
}

/* For the first `lines` neighbours: line by line if dense, layer by layer if banded. */
static Status make_line_pattern(const Stencil *stencil, const Nodes *neighbours, int lines,
                                FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    const int t = subdomain_layer_axis(subdomain->space);
    const Axis *time = &subdomain->space->axes[t];
    const bool banded = uses_bands(subdomain->space);
    SCOPED(nodes_free) Nodes nodes = {.count = (int)(lines * time->size)};
    TRY(ALLOCATE(nodes.items, nodes.count));
    for (int k = 0; k < nodes.count; k++) {
        const int64_t turn = banded ? k / lines : k % time->size;
        const int64_t folded = turn % 2 == 0 ? turn / 2 : time->size - 1 - turn / 2;
        nodes.items[k] = neighbours->items[banded ? k % lines : k / time->size];
        nodes.items[k].step[t] = (time->periodic ? folded : turn) - subdomain->ghosted.box.low[t];
    }
    *pattern = (FsaiPattern){.rows = banded ? 0 : (int)time->size,
                             .band = banded ? band_for(subdomain->space, subdomain->stencil_width, lines) : 0,
                             .sign = lines == neighbours->count ? 1 : -1};
    return connect_nodes(stencil, &nodes, pattern);
}

Status fsai_patterns_create(const Stencil *stencil, FsaiPattern **patterns, int64_t *count)
{
    const Subdomain *subdomain = stencil->subdomain;
    const Box steps = choose_steps(subdomain->space, subdomain->stencil_width);
    const int t = subdomain_layer_axis(subdomain->space);
    SCOPED(nodes_free) Nodes neighbours = {0};
    TRY(list_neighbours(&steps, &neighbours));
    const bool by_lines = uses_lines(subdomain->space);
    const int64_t wanted = by_lines ? 1 + (uses_bands(subdomain->space) && neighbours.count > 1)
                                    : box_extent(&subdomain->ghosted.owned, t);
    TRY(ALLOCATE(*patterns, wanted));
    *count = wanted;
    for (int k = 0; k < wanted; k++) {
        const int64_t layer = subdomain->ghosted.owned.low[t] - subdomain->ghosted.box.low[t] + k;
        TRY(by_lines ? make_line_pattern(stencil, &neighbours, neighbours.count - k, &(*patterns)[k])
                     : make_point_pattern(stencil, &neighbours, layer, &(*patterns)[k]));
    }
    return DRAPE_OK;
}

void fsai_patterns_free(FsaiPattern *patterns, int64_t count)
{
    for (int64_t k = 0; k < count; k++) {
        free(patterns[k].node_shifts);
        free(patterns[k].gathers);
    }
    free(patterns);
}
