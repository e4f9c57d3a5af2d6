#include "normal/term/stencil.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

#include <string.h>

Box stencil_distances(const int stencil_width[MAX_AXES])
{
    Box distances = {0};
    for (int a = 0; a < MAX_AXES; a++)
        distances.high[a] = stencil_width[a] + 1;
    return distances;
}

Status stencil_create(Stencil *stencil, const Subdomain *subdomain)
{
    const Box *box = &subdomain->ghosted.box;
    int64_t guard = MAX_LANES;
    for (int a = 0; a < subdomain_layer_axis(subdomain->space); a++)
        guard += subdomain->stencil_width[a] * max64(box_stride(box, a), 1);
    *stencil = (Stencil){.subdomain = subdomain, .distances = stencil_distances(subdomain->stencil_width)};
    /* An odd number of cache lines keeps the planes out of each other's cache sets. */
    stencil->plane_stride = (divide_up(box_volume(box) + guard, MAX_LANES) | 1) * MAX_LANES;
    TRY(ALLOCATE(stencil->storage,
                 guard + MAX_LANES + box_volume(&stencil->distances) * stencil->plane_stride));
    stencil->planes = cache_aligned(stencil->storage + guard);
    memory_prefer_huge_pages(stencil->planes, box_volume(&stencil->distances) * stencil->plane_stride *
                                                  (int64_t)sizeof(double));
    return DRAPE_OK;
}

void stencil_clear(const Stencil *stencil)
{
    memset(stencil->planes, 0,
           (size_t)(box_volume(&stencil->distances) * stencil->plane_stride) * sizeof(double));
}

void stencil_free(Stencil *stencil)
{
    memory_release(&stencil->storage);
}

bool stencil_entry_shift(const Stencil *stencil, const int64_t one[MAX_AXES], const int64_t other[MAX_AXES],
                         int64_t *shift)
{
    int64_t smaller[MAX_AXES];
    int64_t distance[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++) {
        smaller[a] = min64(one[a], other[a]);
        distance[a] = llabs(one[a] - other[a]);
    }
    *shift = box_offset(&stencil->distances, distance) * stencil->plane_stride +
             box_shift(&stencil->subdomain->ghosted.box, smaller);
    return box_contains(&stencil->distances, distance);
}

void stencil_trim(const Stencil *stencil)
{
    const Box *box = &stencil->subdomain->ghosted.box;
    for (Cursor d = box_points(&stencil->distances); d.valid; cursor_next(&d)) {
        for (int a = 0; a < MAX_AXES; a++) {
            Box edge = *box;
            edge.low[a] = max64(box->low[a], box->high[a] - d.at[a]);
            for (Cursor row = box_rows(&edge); row.valid; cursor_next(&row))
                memset(stencil_plane(stencil, d.at) + box_offset(box, row.at), 0,
                       (size_t)box_extent(&edge, 0) * sizeof(double));
        }
    }
}

Status stencil_sum_ranks(const Stencil *stencil)
{
    const Subdomain *subdomain = stencil->subdomain;
    if (!comm_any(subdomain->comm, box_volume(&subdomain->ghosted.box) > subdomain_owned_count(subdomain)))
        return DRAPE_OK;
    SCOPED_MEMORY double *sum = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(sum, subdomain_owned_count(subdomain))));
    for (Cursor d = box_points(&stencil->distances); d.valid; cursor_next(&d)) {
        TRY(halo_sum(&subdomain->ghosted, stencil_plane(stencil, d.at), sum));
        TRY(halo_exchange(&subdomain->ghosted, sum, stencil_plane(stencil, d.at)));
    }
    stencil_trim(stencil);
    return DRAPE_OK;
}

Status stencil_exchange_halo(const Stencil *stencil, const GhostedBox *ghosted, double *planes,
                             int64_t plane_stride)
{
    const GhostedBox *own = &stencil->subdomain->ghosted;
    SCOPED_MEMORY double *owned = NULL;
    TRY(comm_agree(stencil->subdomain->comm, ALLOCATE(owned, box_volume(&own->owned))));
    for (Cursor d = box_points(&stencil->distances); d.valid; cursor_next(&d)) {
        box_copy(&own->owned, &own->box, stencil_plane(stencil, d.at), &own->owned, owned);
        TRY(halo_exchange(ghosted, owned, planes + d.ordinal * plane_stride));
    }
    return DRAPE_OK;
}

Status stencil_share_owned(const Stencil *stencil)
{
    return stencil_exchange_halo(stencil, &stencil->subdomain->ghosted, stencil->planes,
                                 stencil->plane_stride);
}

double stencil_largest_diagonal(const Stencil *stencil)
{
    const int64_t count = box_volume(&stencil->subdomain->ghosted.box);
    double largest = 0;
    for (int64_t i = 0; i < count; i++)
        if (stencil->planes[i] > largest)
            largest = stencil->planes[i];
    return comm_max(stencil->subdomain->comm, largest);
}

int64_t stencil_count_nonzero_rows(const Stencil *stencil)
{
    const GhostedBox *ghosted = &stencil->subdomain->ghosted;
    int64_t count = 0;
    for (Cursor row = box_rows(&ghosted->owned); row.valid; cursor_next(&row)) {
        const double *diagonal = stencil->planes + box_offset(&ghosted->box, row.at);
        for (int64_t i = 0; i < box_extent(&ghosted->owned, 0); i++)
            count += diagonal[i] != 0;
    }
    return comm_count(stencil->subdomain->comm, count);
}

void stencil_combine(const Stencil *stencil, double keep, const Stencil *other, double scale)
{
    assert(other->plane_stride == stencil->plane_stride);
    const int64_t count = box_volume(&stencil->distances) * stencil->plane_stride;
    for (int64_t i = 0; i < count; i++)
        stencil->planes[i] = keep * stencil->planes[i] + scale * other->planes[i];
}

double stencil_trace(const Stencil *inverse, const Stencil *matrix)
{
    const GhostedBox *ghosted = &matrix->subdomain->ghosted;
    double trace = 0;
    for (Cursor d = box_points(&matrix->distances); d.valid; cursor_next(&d)) {
        for (Cursor row = box_rows(&ghosted->owned); row.valid; cursor_next(&row)) {
            const int64_t offset = box_offset(&ghosted->box, row.at);
            trace +=
                kernels_active()->dot(stencil_plane(inverse, d.at) + offset,
                                      stencil_plane(matrix, d.at) + offset, box_extent(&ghosted->owned, 0));
        }
    }
    return comm_sum(matrix->subdomain->comm, trace);
}
