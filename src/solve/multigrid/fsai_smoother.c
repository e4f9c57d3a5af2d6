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

static Status factor_patterns(FsaiSmoother *smoother, const Stencil *stencil, int layer_axis)
{
    SCOPED_MEMORY double *mask = NULL;
    int64_t begin = 0;
    int64_t end = 0;
    TRY(mark_owned(&smoother->subdomain->ghosted, layer_axis, &mask, &begin, &end));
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
        kernels_for(pattern)->factor(pattern, stencil->planes, smoother->scale, mask, smoother->scratch);
        factor += (end - begin) * smoother_entries(pattern);
    }
    return DRAPE_OK;
}

static Status create_locally(FsaiSmoother *smoother, const Stencil *stencil)
{
    const Subdomain *subdomain = stencil->subdomain;
    TRY(local_vector_create(&smoother->residual, subdomain));
    TRY(local_vector_create(&smoother->correction, subdomain));
    if (subdomain_owned_count(subdomain) == 0)
        return DRAPE_OK;
    TRY(fsai_patterns_create(stencil, &smoother->patterns, &smoother->pattern_count));
    return factor_patterns(smoother, stencil, subdomain_layer_axis(subdomain->space));
}

Status fsai_smoother_create(FsaiSmoother *smoother, const Stencil *stencil)
{
    PROFILE_EVENT(LOG_FSAI_FACTOR);
    const Subdomain *subdomain = stencil->subdomain;
    *smoother = (FsaiSmoother){.subdomain = subdomain, .scale = 1 / stencil_largest_diagonal(stencil)};
    return comm_agree(subdomain->comm, create_locally(smoother, stencil));
}

Status fsai_smoother_apply(const FsaiSmoother *smoother, const double *r, double *z)
{
    PROFILE_EVENT(LOG_FSAI_APPLY);
    const GhostedBox *ghosted = &smoother->subdomain->ghosted;
    TRY(halo_exchange(ghosted, r, smoother->residual.values));
    local_vector_clear(&smoother->correction);
    for (int64_t k = 0; k < smoother->pattern_count; k++) {
        const FsaiPattern *pattern = &smoother->patterns[k];
        kernels_for(pattern)->apply(pattern, pattern->sign * smoother->scale, smoother->residual.values,
                                    smoother->correction.values, smoother->scratch);
    }
    return halo_sum(ghosted, smoother->correction.values, z);
}

void fsai_smoother_free(FsaiSmoother *smoother)
{
    fsai_patterns_free(smoother->patterns, smoother->pattern_count);
    free(smoother->factors);
    free(smoother->scratch);
    local_vector_free(&smoother->residual);
    local_vector_free(&smoother->correction);
    *smoother = (FsaiSmoother){0};
}
