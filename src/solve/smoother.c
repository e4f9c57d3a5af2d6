#include "solve/smoother.h"

#include "base/memory.h"

static const SmootherKernels *kernels_for(const SmootherPattern *pattern)
{
    return pattern->rows > 0 ? &kernels_active()->dense : &kernels_active()->banded;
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
    int64_t scratch_size = 0;
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        entries += (end - begin) * smoother_entries(&smoother->patterns[k]);
        scratch_size = max64(scratch_size, smoother_scratch_size(&smoother->patterns[k]));
    }
    TRY(ALLOCATE(smoother->scratch, scratch_size));
    TRY(ALLOCATE(smoother->factors, entries + 2 * (int64_t)MAX_LANES));
    memory_prefer_huge_pages(smoother->factors, entries * (int64_t)sizeof(float));
    float *factor = (float *)cache_aligned((void *)smoother->factors);
    for (SmootherPattern *pattern = smoother->patterns;
         pattern < smoother->patterns + smoother->pattern_count; pattern++) {
        pattern->begin = begin;
        pattern->end = end;
        pattern->factor = factor;
        kernels_for(pattern)->factor(pattern, stencil->planes, smoother->scale, mask, smoother->scratch);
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
    TRY(neighbourhood_patterns(stencil, &smoother->patterns, &smoother->pattern_count));
    return factor_patterns(smoother, stencil, patch_layer_axis(patch->space));
}

Status smoother_create(Smoother *smoother, const Stencil *stencil)
{
    const Patch *patch = stencil->patch;
    *smoother = (Smoother){.patch = patch, .scale = 1 / stencil_largest_diagonal(stencil)};
    return team_agree(patch->team, create_locally(smoother, stencil));
}

Status smoother_apply(const Smoother *smoother, const double *r, double *z)
{
    const Window *window = &smoother->patch->window;
    TRY(window_fill(window, r, smoother->residual.values));
    local_vector_clear(&smoother->correction);
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        const SmootherPattern *pattern = &smoother->patterns[k];
        kernels_for(pattern)->apply(pattern, pattern->sign * smoother->scale, smoother->residual.values,
                                    smoother->correction.values, smoother->scratch);
    }
    return window_sum(window, smoother->correction.values, z);
}

void smoother_free(Smoother *smoother)
{
    patterns_free(smoother->patterns, smoother->pattern_count);
    free(smoother->factors);
    free(smoother->scratch);
    local_vector_free(&smoother->residual);
    local_vector_free(&smoother->correction);
    *smoother = (Smoother){0};
}
