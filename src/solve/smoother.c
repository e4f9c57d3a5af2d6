#include "solve/smoother.h"

#include "base/memory.h"

#include <string.h>

enum { STRETCH = 16, WIDEST_BOX = 4 };

/* The neighbourhood of a stretch of coefficients along the layer axis. */
typedef struct Neighbourhood {
    int layer_axis;
    int64_t length; /* of a stretch */
    Box steps;      /* on the layer axis: how far before and after the stretch */
    bool by_lines;
} Neighbourhood;

static Neighbourhood choose_neighbourhood(const Space *space, const int reach[MAX_AXES])
{
    Neighbourhood near = {.layer_axis = patch_layer_axis(space), .length = 1, .steps.high = {1, 1, 1, 1}};
    near.by_lines = space->timed && space->count > 1;
    for (int a = 0; a < space->count; a++)
        near.steps.low[a] = -min64(reach[a], space->count > 2 ? WIDEST_BOX - 1 : MAX_DEGREE);
    /* With two spatial axes alone, the whole lower half of the stencil is cheap enough. */
    if (space->count == 2 && !near.by_lines)
        near.steps.high[0] = reach[0] + 1;
    if (!near.by_lines)
        return near;
    const int64_t line = space->axes[near.layer_axis].size;
    near.length = line <= LONGEST_WHOLE_LINE ? line : divide_up(line, divide_up(line, STRETCH));
    near.steps.high[near.layer_axis] = 1 - near.steps.low[near.layer_axis];
    for (int a = 0; a < near.layer_axis && space->count > 2; a++)
        near.steps.low[a] = max64(near.steps.low[a], getenv("LW") ? -atoi(getenv("LW")) : -1);
    if (getenv("LH"))
        near.steps.high[0] = 1 + atoi(getenv("LH"));
    return near;
}

double smoother_entries_per_coefficient(const Space *space, const int reach[MAX_AXES])
{
    Neighbourhood near = choose_neighbourhood(space, reach);
    if (near.by_lines)
        near.steps.high[near.layer_axis] += near.length - 1;
    return (double)box_volume(&near.steps) - (double)near.length / 2;
}

/* Whether the line at this step comes before the own line (-1), is it (0), or comes after (1). */
static int compare_line(const int64_t step[MAX_AXES], int layer_axis)
{
    for (int a = layer_axis - 1; a >= 0; a--)
        if (step[a] != 0)
            return step[a] < 0 ? -1 : 1;
    return 0;
}

/* Lists the nodes of the stretch [first, end): the earlier lines, then its own. Steps on the layer axis count
 * from the start of the window. */
static int list_nodes(const Neighbourhood *near, const Box *window, int64_t first, int64_t end,
                      int64_t (*nodes)[MAX_AXES])
{
    const int t = near->layer_axis;
    Box steps = near->steps;
    steps.low[t] = max64(first + steps.low[t], window->low[t]) - window->low[t];
    steps.high[t] = min64(end - 1 + steps.high[t], window->high[t]) - window->low[t];
    int count = 0;
    /* Axis 0 runs slowest, so that the vectors stored one after another do not overlap. */
    for (int64_t x = near->steps.low[0]; x < near->steps.high[0]; x++) {
        steps.low[0] = x;
        steps.high[0] = x + 1;
        for (Cursor step = box_points(&steps); step.valid; cursor_next(&step))
            if (compare_line(step.at, t) < 0)
                memcpy(nodes[count++], step.at, sizeof step.at);
    }
    for (int64_t layer = steps.low[t]; layer < end - window->low[t]; layer++)
        nodes[count++][t] = layer;
    return count;
}

static Status make_pattern(const Stencil *stencil, const Neighbourhood *near, int64_t first,
                           SmootherPattern *pattern)
{
    const Window *window = &stencil->patch->window;
    const int64_t end = min64(first + near->length, window->owned.high[near->layer_axis]);
    SCOPED_MEMORY int64_t(*nodes)[MAX_AXES] = NULL;
    TRY(ALLOCATE(nodes, box_volume(&near->steps) * near->length));
    pattern->rows = (int)(end - first);
    pattern->nodes = list_nodes(near, &window->box, first, end, nodes);
    TRY(ALLOCATE(pattern->node_shifts, pattern->nodes));
    TRY(ALLOCATE(pattern->entry_shifts, triangle(pattern->nodes)));
    for (int i = 0; i < pattern->nodes; i++) {
        pattern->node_shifts[i] = box_shift(&window->box, nodes[i]);
        for (int j = 0; j <= i; j++) {
            int64_t *shift = &pattern->entry_shifts[triangle(i) + j];
            if (!stencil_entry_shift(stencil, nodes[i], nodes[j], shift))
                *shift = NO_ENTRY;
        }
    }
    return DRAPE_OK;
}

/* Marks the owned positions of one layer, and finds a range that holds them. */
static Status mark_owned(const Window *window, int layer_axis, double **mask, int64_t *begin, int64_t *end)
{
    TRY(ALLOCATE(*mask, box_stride(&window->box, layer_axis) + MAX_LANES));
    Box layer = window->owned;
    layer.low[layer_axis] = window->box.low[layer_axis];
    layer.high[layer_axis] = layer.low[layer_axis] + 1;
    *begin = box_offset(&window->box, layer.low) / MAX_LANES * MAX_LANES;
    for (Cursor c = box_points(&layer); c.valid; cursor_next(&c)) {
        (*mask)[box_offset(&window->box, c.at)] = 1;
        *end = divide_up(box_offset(&window->box, c.at) + 1, MAX_LANES) * MAX_LANES;
    }
    return DRAPE_OK;
}

static Status factor_patterns(Smoother *smoother, const Stencil *stencil, int layer_axis)
{
    SCOPED_MEMORY double *mask = NULL;
    int64_t begin = 0;
    int64_t end = 0;
    TRY(mark_owned(&smoother->patch->window, layer_axis, &mask, &begin, &end));
    int64_t entries = 0;
    int most_nodes = 0;
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        entries += (end - begin) * smoother_entries(&smoother->patterns[k]);
        most_nodes = (int)max64(most_nodes, smoother->patterns[k].nodes);
    }
    TRY(ALLOCATE(smoother->scratch, smoother_scratch_size(most_nodes)));
    TRY(ALLOCATE(smoother->factors, entries + 2 * (int64_t)MAX_LANES));
    float *factor = (float *)cache_aligned((void *)smoother->factors);
    for (SmootherPattern *pattern = smoother->patterns;
         pattern < smoother->patterns + smoother->pattern_count; pattern++) {
        pattern->begin = begin;
        pattern->end = end;
        pattern->factor = factor;
        kernels_active()->factor_smoother(pattern, stencil->planes, smoother->scale, mask, smoother->scratch);
        factor += (end - begin) * smoother_entries(pattern);
    }
    return DRAPE_OK;
}

static Status create_locally(Smoother *smoother, const Stencil *stencil)
{
    const Patch *patch = stencil->patch;
    TRY(local_vector_create(&smoother->residual, patch));
    TRY(local_vector_create(&smoother->correction, patch));
    if (patch_owned_count(patch) == 0)
        return DRAPE_OK;
    const Neighbourhood near = choose_neighbourhood(patch->space, patch->reach);
    const int64_t count = divide_up(box_extent(&patch->window.owned, near.layer_axis), near.length);
    TRY(ALLOCATE(smoother->patterns, count));
    smoother->pattern_count = count;
    for (int64_t k = 0; k < count; k++)
        TRY(make_pattern(stencil, &near, patch->window.owned.low[near.layer_axis] + k * near.length,
                         &smoother->patterns[k]));
    return factor_patterns(smoother, stencil, near.layer_axis);
}

Status smoother_create(Smoother *smoother, const Stencil *stencil)
{
    const Patch *patch = stencil->patch;
    const int64_t count = box_volume(&patch->window.box);
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        largest = stencil->planes[i] > largest ? stencil->planes[i] : largest;
    *smoother = (Smoother){.patch = patch, .scale = 1 / team_max(patch->team, largest)};
    return team_agree(patch->team, create_locally(smoother, stencil));
}

Status smoother_apply(const Smoother *smoother, const double *r, double *z)
{
    const Window *window = &smoother->patch->window;
    TRY(window_fill(window, r, smoother->residual.values));
    local_vector_clear(&smoother->correction);
    for (int64_t k = 0; k < smoother->pattern_count; k++)
        kernels_active()->apply_smoother(&smoother->patterns[k], smoother->scale, smoother->residual.values,
                                         smoother->correction.values, smoother->scratch);
    return window_sum(window, smoother->correction.values, z);
}

void smoother_free(Smoother *smoother)
{
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        free(smoother->patterns[k].node_shifts);
        free(smoother->patterns[k].entry_shifts);
    }
    free(smoother->patterns);
    free(smoother->factors);
    free(smoother->scratch);
    local_vector_free(&smoother->residual);
    local_vector_free(&smoother->correction);
    *smoother = (Smoother){0};
}
