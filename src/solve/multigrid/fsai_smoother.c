#include "solve/multigrid/fsai_smoother.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"

static const SmootherKernels *kernels_for(const FsaiPattern *pattern)
{
    return pattern->rows > 0 ? &kernels_active()->dense : &kernels_active()->banded;
}

/* Makes a mask that is 1 at the owned positions of one layer, and finds a range of whole vectors that
 * holds them. The caller frees the mask. */
static Status mark_owned(const GhostedBox *ghosted, int layer_axis, double **mask, int64_t *begin,
                         int64_t *end)
{
    TRY(ALLOCATE(*mask, box_stride(&ghosted->box, layer_axis) + MAX_LANES));
    Box layer = ghosted->owned;
    layer.low[layer_axis] = ghosted->box.low[layer_axis];
    layer.high[layer_axis] = layer.low[layer_axis] + 1;
    *begin = box_offset(&ghosted->box, layer.low) / MAX_LANES * MAX_LANES;
    for (Cursor c = box_points(&layer); c.valid; cursor_next(&c)) {
        const int64_t position = box_offset(&ghosted->box, c.at);
        (*mask)[position] = 1;
        *end = divide_up(position + 1, MAX_LANES) * MAX_LANES;
    }
    return DRAPE_OK;
}

static Status allocate_factors(FsaiSmoother *smoother, int layer_axis)
{
    int64_t begin = 0;
    int64_t end = 0;
    TRY(mark_owned(&smoother->subdomain->ghosted, layer_axis, &smoother->mask, &begin, &end));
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
    for (FsaiPattern *pattern = smoother->patterns; pattern < smoother->patterns + smoother->pattern_count;
         pattern++) {
        pattern->begin = begin;
        pattern->end = end;
        pattern->factor = factor;
        factor += (end - begin) * smoother_entries(pattern);
    }
    return DRAPE_OK;
}

static Status create_locally(FsaiSmoother *smoother, const Stencil *stencil)
{
    const Subdomain *subdomain = stencil->subdomain;
    if (subdomain_owned_count(subdomain) == 0)
        return DRAPE_OK;
    TRY(fsai_patterns_create(stencil, smoother->shape, &smoother->patterns, &smoother->pattern_count));
    return allocate_factors(smoother, subdomain_layer_axis(subdomain->space));
}

Status fsai_smoother_create(FsaiSmoother *smoother, const Stencil *stencil, FsaiShape shape)
{
    *smoother = (FsaiSmoother){.subdomain = stencil->subdomain, .shape = shape};
    return comm_agree(stencil->subdomain->comm, create_locally(smoother, stencil));
}

void fsai_smoother_factor(FsaiSmoother *smoother, const Stencil *stencil)
{
    PROFILE_EVENT(LOG_FSAI_FACTOR);
    smoother->scale = 1 / stencil_largest_diagonal(stencil);
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        const FsaiPattern *pattern = &smoother->patterns[k];
        kernels_for(pattern)->factor(pattern, stencil->planes, smoother->scale, smoother->mask,
                                     smoother->scratch);
    }
}

Status fsai_smoother_apply(FsaiSmoother *smoother, Workspace *workspace, int width, double weight,
                           const double *r, double *z)
{
    PROFILE_EVENT(LOG_FSAI_APPLY);
    const GhostedBox *ghosted = &smoother->subdomain->ghosted;
    const LocalPair *local = NULL;
    TRY(workspace_for(workspace, width, &local));
    TRY(halo_exchange_begin(ghosted, width, r, local->in.values));
    local_vector_clear(&local->out);
    TRY(halo_exchange_end(ghosted, width, r, local->in.values));
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        const FsaiPattern *pattern = &smoother->patterns[k];
        const SmootherKernels *kernels = kernels_for(pattern);
        const double scale = weight * pattern->sign * smoother->scale;
        if (width == 1)
            kernels->apply(pattern, scale, local->in.values, local->out.values, smoother->scratch);
        else
            kernels->apply_block(pattern, scale, local->in.values, local->out.values, smoother->scratch);
    }
    return halo_sum_block(ghosted, width, local->out.values, z);
}

void fsai_smoother_free(FsaiSmoother *smoother)
{
    fsai_patterns_free(smoother->patterns, smoother->pattern_count);
    free(smoother->factors);
    free(smoother->scratch);
    free(smoother->mask);
    *smoother = (FsaiSmoother){0};
}
