#include "solve/multigrid/fsai_pattern.h"

#include "base/core/memory.h"

#include <string.h>

enum { LONGEST_DENSE_LINE = 32, WIDEST_BOX = 4, BALL_RADIUS = 3, BALL_RADIUS_SQUARED = 10 };

/* An unknown of a local problem, as its step from the problem's position. On the layer axis the step
 * counts from the start of the ghosted box. */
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
    const int axes = uses_lines(space) ? space->count - 1 : space->count;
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

/* The half bandwidth of so many lines, when ordered layer by layer. The order of a periodic line
 * (layer_at) puts neighbours up to twice as far apart. */
static int band_for(const Space *space, const int stencil_width[MAX_AXES], int lines)
{
    const Axis *time = &space->axes[space->count - 1];
    const int64_t layers =
        min64((time->periodic ? 2 : 1) * (int64_t)stencil_width[space->count - 1], time->size - 1);
    return (int)((layers + 1) * lines - 1);
}

bool fsai_ball_applies(const Space *space)
{
    return space->count == 3 && !space->axes[2].periodic;
}

static Box ball_steps(const int stencil_width[MAX_AXES])
{
    Box steps;
    for (int a = 0; a < MAX_AXES; a++) {
        steps.low[a] = -min64(stencil_width[a], BALL_RADIUS);
        steps.high[a] = 1 - steps.low[a];
    }
    return steps;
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

/* In the ball time runs fastest, as it does in the lines. That takes a seventh fewer iterations. */
static bool is_earlier_in_ball(const int64_t step[MAX_AXES])
{
    const int64_t time_first[MAX_AXES] = {step[2], step[0], step[1]};
    const int64_t square = step[0] * step[0] + step[1] * step[1] + step[2] * step[2];
    return square <= BALL_RADIUS_SQUARED && comes_earlier(time_first);
}

/* Lists the earlier neighbours, and then the position itself. Axis 0 runs slowest, so that the vectors
 * which the kernels store one after another do not overlap. */
static Status list_neighbours(const Box *steps, FsaiShape shape, Nodes *nodes)
{
    TRY(ALLOCATE(nodes->items, box_volume(steps)));
    Box column = *steps;
    for (column.low[0] = steps->low[0]; column.low[0] < steps->high[0]; column.low[0]++) {
        for (Cursor c = box_rows(&column); c.valid; cursor_next(&c))
            if (shape == FSAI_BALL ? is_earlier_in_ball(c.at) : comes_earlier(c.at))
                memcpy(nodes->items[nodes->count++].step, c.at, sizeof c.at);
    }
    nodes->count++; /* the step to the position itself is zero, as allocated */
    return DRAPE_OK;
}

/* Adds the stencil's entry between two nodes, if it has one, to the local matrix at `place`. */
static Status add_gather(const Stencil *stencil, const Node *one, const Node *other, int64_t place,
                         FsaiPattern *pattern)
{
    int64_t shift = 0;
    const bool is_coupled = stencil_entry_shift(stencil, one->step, other->step, &shift);
    if (!is_coupled)
        return DRAPE_OK;
    TRY(RESERVE(pattern->gathers, pattern->gather_capacity, pattern->gather_count + 1));
    pattern->gathers[pattern->gather_count++] = (Gather){place, shift};
    return DRAPE_OK;
}

/* On a periodic line, two nodes are coupled through every periodic image within the stencil's width. */
static Status add_gathers(const Stencil *stencil, const Node *one, const Node *other, int64_t place,
                          FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    const int t = subdomain_layer_axis(subdomain->space);
    const Axis *axis = &subdomain->space->axes[t];
    if (!uses_lines(subdomain->space) || !axis->periodic)
        return add_gather(stencil, one, other, place, pattern);
    const int64_t first = one->step[t] - subdomain->stencil_width[t];
    const int64_t last = one->step[t] + subdomain->stencil_width[t];
    Node image = *other;
    image.step[t] = first + modulo(other->step[t] - first, axis->size);
    for (; image.step[t] <= last; image.step[t] += axis->size)
        TRY(add_gather(stencil, one, &image, place, pattern));
    return DRAPE_OK;
}

/* Gives the pattern its nodes and their matrix, in the dense or banded storage that the pattern names. */
static Status connect_nodes(const Stencil *stencil, const Nodes *nodes, FsaiPattern *pattern)
{
    const bool dense = pattern->rows > 0;
    pattern->nodes = nodes->count;
    TRY(ALLOCATE(pattern->node_shifts, nodes->count));
    for (int64_t i = 0; i < nodes->count; i++) {
        pattern->node_shifts[i] = box_shift(&stencil->subdomain->ghosted.box, nodes->items[i].step);
        const int64_t first = dense ? 0 : max64(i - pattern->band, 0);
        for (int64_t j = first; j <= i; j++) {
            const int64_t place = dense ? triangle(i) + j : j * pattern->band + i;
            TRY(add_gathers(stencil, &nodes->items[i], &nodes->items[j], place, pattern));
        }
    }
    return DRAPE_OK;
}

/* The pattern of the single coefficients of one layer. It leaves out neighbours outside the stack of layers.
 */
static Status make_point_pattern(const Stencil *stencil, const Nodes *neighbours, int64_t layer,
                                 FsaiPattern *pattern)
{
    const int t = subdomain_layer_axis(stencil->subdomain->space);
    SCOPED(nodes_free) Nodes nodes = {0};
    TRY(ALLOCATE(nodes.items, neighbours->count));
    for (int k = 0; k < neighbours->count; k++) {
        Node node = neighbours->items[k];
        node.step[t] += layer;
        if (node.step[t] >= 0 && node.step[t] < box_extent(&stencil->subdomain->ghosted.box, t))
            nodes.items[nodes.count++] = node;
    }
    *pattern = (FsaiPattern){.rows = 1, .sign = 1};
    return connect_nodes(stencil, &nodes, pattern);
}

/* The time lines of all neighbours, one line after another, so that the position's own line comes last. */
static Status make_dense_line_pattern(const Stencil *stencil, const Nodes *neighbours, FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    const int t = subdomain_layer_axis(subdomain->space);
    const Axis *time = &subdomain->space->axes[t];
    assert(!time->periodic);
    SCOPED(nodes_free) Nodes nodes = {.count = (int)(neighbours->count * time->size)};
    TRY(ALLOCATE(nodes.items, nodes.count));
    for (int k = 0; k < nodes.count; k++) {
        nodes.items[k] = neighbours->items[k / time->size];
        nodes.items[k].step[t] = k % time->size - subdomain->ghosted.box.low[t];
    }
    *pattern = (FsaiPattern){.rows = (int)time->size, .sign = 1};
    return connect_nodes(stencil, &nodes, pattern);
}

/* A periodic line is taken from its two ends in turn, as 0, n - 1, 1, n - 2, ..., which keeps it banded. */
static int64_t layer_at(const Axis *time, int64_t ordinal)
{
    if (!time->periodic)
        return ordinal;
    return ordinal % 2 == 0 ? ordinal / 2 : time->size - 1 - ordinal / 2;
}

/* The time lines of the first `lines` neighbours, one layer after another. */
static Status make_banded_line_pattern(const Stencil *stencil, const Nodes *neighbours, int lines,
                                       double sign, FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    const int t = subdomain_layer_axis(subdomain->space);
    const Axis *time = &subdomain->space->axes[t];
    SCOPED(nodes_free) Nodes nodes = {.count = (int)(lines * time->size)};
    TRY(ALLOCATE(nodes.items, nodes.count));
    for (int k = 0; k < nodes.count; k++) {
        nodes.items[k] = neighbours->items[k % lines];
        nodes.items[k].step[t] = layer_at(time, k / lines) - subdomain->ghosted.box.low[t];
    }
    *pattern =
        (FsaiPattern){.band = band_for(subdomain->space, subdomain->stencil_width, lines), .sign = sign};
    return connect_nodes(stencil, &nodes, pattern);
}

static int64_t count_patterns(const Subdomain *subdomain, const Nodes *neighbours, bool has_lines)
{
    if (!has_lines)
        return box_extent(&subdomain->ghosted.owned, subdomain_layer_axis(subdomain->space));
    return uses_bands(subdomain->space) && neighbours->count > 1 ? 2 : 1;
}

static Status make_pattern(const Stencil *stencil, const Nodes *neighbours, bool has_lines, int64_t number,
                           FsaiPattern *pattern)
{
    const Subdomain *subdomain = stencil->subdomain;
    if (!has_lines) {
        const int t = subdomain_layer_axis(subdomain->space);
        const int64_t layer = subdomain->ghosted.owned.low[t] - subdomain->ghosted.box.low[t] + number;
        return make_point_pattern(stencil, neighbours, layer, pattern);
    }
    if (!uses_bands(subdomain->space))
        return make_dense_line_pattern(stencil, neighbours, pattern);
    /* The inverse on all the lines is added, and that on the earlier lines is subtracted. */
    if (number == 0)
        return make_banded_line_pattern(stencil, neighbours, neighbours->count, 1, pattern);
    return make_banded_line_pattern(stencil, neighbours, neighbours->count - 1, -1, pattern);
}

Status fsai_patterns_create(const Stencil *stencil, FsaiShape shape, FsaiPattern **patterns, int64_t *count)
{
    const Subdomain *subdomain = stencil->subdomain;
    const bool is_ball = shape == FSAI_BALL;
    const bool has_lines = !is_ball && uses_lines(subdomain->space);
    const Box steps = is_ball ? ball_steps(subdomain->stencil_width)
                              : choose_steps(subdomain->space, subdomain->stencil_width);
    SCOPED(nodes_free) Nodes neighbours = {0};
    TRY(list_neighbours(&steps, shape, &neighbours));
    const int64_t wanted = count_patterns(subdomain, &neighbours, has_lines);
    TRY(ALLOCATE(*patterns, wanted));
    *count = wanted;
    for (int64_t k = 0; k < wanted; k++)
        TRY(make_pattern(stencil, &neighbours, has_lines, k, &(*patterns)[k]));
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
