/* The Galerkin product P' A P, formed without unfolding the stencil. transfer.h declares it.
 *
 * Along one axis, the fine entry between i and i + d adds to the coarse entry between J and J + D with the
 * weight
 *
 *     P[i][J] P[i + d][J + D]  +  P[i + d][J] P[i][J + D]        (the second product only if d > 0).
 *
 * For each d and D, that is a banded map from one plane to another. The axes are coarsened in turn. The
 * prolongation P Q P' of a folded inverse uses the same maps, transposed. */
#include "solve/multigrid/transfer.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"
#include "simd/kernels.h"

typedef struct PairMaps {
    AxisMap of[MAX_ORDER][MAX_ORDER]; /* [d][D] */
} PairMaps;

/* A view of the planes of a stencil, over a box that holds one of the transfer's stages. */
typedef struct Planes {
    const Box *box;
    int64_t plane_stride;
    const double *data;
} Planes;

static void pair_maps_free(PairMaps *maps)
{
    for (int d = 0; d < MAX_ORDER; d++)
        for (int coarse_d = 0; coarse_d < MAX_ORDER; coarse_d++)
            axis_map_free(&maps->of[d][coarse_d]);
}

static Status make_pair_map(const AxisMap *p, int64_t row_high, int d, int coarse_d, AxisMap *map)
{
    const int width = p->width + d;
    TRY(axis_map_create(map, p->row_low, row_high, width));
    for (int64_t i = p->row_low; i < row_high && i + d < p->row_high; i++) {
        const int64_t first = min64(p->first[i - p->row_low], p->first[i + d - p->row_low]);
        double weights[2 * MAX_ORDER];
        for (int k = 0; k < width; k++) {
            weights[k] = axis_map_entry(p, i, first + k) * axis_map_entry(p, i + d, first + k + coarse_d);
            if (d > 0)
                weights[k] +=
                    axis_map_entry(p, i + d, first + k) * axis_map_entry(p, i, first + k + coarse_d);
        }
        axis_map_set_row(map, i, first, weights, width);
    }
    return DRAPE_OK;
}

static Status make_pair_maps(const Transfer *transfer, int k, PairMaps *maps)
{
    const int a = transfer->axes[k];
    const int stencil_width = transfer->fine->stencil_width[a];
    assert(stencil_width < MAX_ORDER);
    for (int d = 0; d <= stencil_width; d++) {
        for (int coarse_d = 0; coarse_d <= stencil_width; coarse_d++)
            TRY(make_pair_map(&transfer->maps[k], transfer->stages[k + 1].high[a], d, coarse_d,
                              &maps->of[d][coarse_d]));
    }
    return DRAPE_OK;
}

/* Coarsens the planes from stage k + 1 to stage k. The caller frees `*coarser`. */
static Status coarsen_axis(const Transfer *transfer, int k, const Box *distances, const Planes *from,
                           double **coarser)
{
    const int a = transfer->axes[k];
    const int stencil_width = transfer->fine->stencil_width[a];
    const Box *from_box = &transfer->stages[k + 1];
    const Box *to_box = &transfer->stages[k];
    SCOPED(pair_maps_free) PairMaps maps = {0};
    SCOPED_MEMORY double *plane = NULL;
    TRY(ALLOCATE(plane, box_volume(from_box)));
    TRY(ALLOCATE(*coarser, box_volume(distances) * box_volume(to_box)));
    TRY(make_pair_maps(transfer, k, &maps));
    for (Cursor d = box_points(distances); d.valid; cursor_next(&d)) {
        box_copy(from_box, from->box, from->data + d.ordinal * from->plane_stride, from_box, plane);
        for (int coarse_d = 0; coarse_d <= stencil_width; coarse_d++) {
            const int64_t target = d.ordinal + (coarse_d - d.at[a]) * box_stride(distances, a);
            axis_map_add_transposed(&maps.of[d.at[a]][coarse_d], a, from_box, plane, to_box,
                                    *coarser + target * box_volume(to_box));
        }
    }
    return DRAPE_OK;
}

/* This rank's contribution to the coarse planes, over stage 0. The caller frees it. */
static Status coarsen_own_entries(const Transfer *transfer, const Stencil *fine, double **contribution)
{
    Planes from = {&transfer->fine->ghosted.box, fine->plane_stride, fine->planes};
    for (int k = transfer->count - 1; k >= 0; k--) {
        SCOPED_MEMORY double *coarser = NULL;
        TRY(coarsen_axis(transfer, k, &fine->distances, &from, &coarser));
        free(*contribution);
        *contribution = coarser;
        coarser = NULL;
        from = (Planes){&transfer->stages[k], box_volume(&transfer->stages[k]), *contribution};
    }
    return DRAPE_OK;
}

Status transfer_matrix(const Transfer *transfer, const Stencil *fine, const Stencil *coarse)
{
    PROFILE_EVENT(LOG_GALERKIN_PRODUCT);
    const Comm *comm = transfer->fine->comm;
    SCOPED_MEMORY double *contribution = NULL;
    SCOPED_MEMORY double *sum = NULL;
    TRY(comm_agree(comm, coarsen_own_entries(transfer, fine, &contribution)));
    TRY(comm_agree(comm, ALLOCATE(sum, subdomain_owned_count(transfer->coarse))));
    for (Cursor d = box_points(&coarse->distances); d.valid; cursor_next(&d)) {
        TRY(halo_sum(&transfer->ghosted, contribution + d.ordinal * box_volume(&transfer->stages[0]), sum));
        TRY(halo_exchange(&transfer->coarse->ghosted, sum, stencil_plane(coarse, d.at)));
    }
    stencil_trim(coarse);
    return DRAPE_OK;
}

/* Replaces planes over stage k by planes over stage k + 1. */
static Status refine_axis(const Transfer *transfer, int k, const Box *distances, double **planes)
{
    const int a = transfer->axes[k];
    const Box *from_box = &transfer->stages[k];
    const Box *to_box = &transfer->stages[k + 1];
    SCOPED(pair_maps_free) PairMaps maps = {0};
    SCOPED_MEMORY double *coarser = *planes;
    *planes = NULL;
    TRY(make_pair_maps(transfer, k, &maps));
    TRY(ALLOCATE(*planes, box_volume(distances) * box_volume(to_box)));
    for (Cursor d = box_points(distances); d.valid; cursor_next(&d)) {
        for (int coarse_d = 0; coarse_d < distances->high[a]; coarse_d++) {
            const int64_t source = d.ordinal + (coarse_d - d.at[a]) * box_stride(distances, a);
            axis_map_add(&maps.of[d.at[a]][coarse_d], a, from_box, coarser + source * box_volume(from_box),
                         to_box, *planes + d.ordinal * box_volume(to_box));
        }
    }
    return DRAPE_OK;
}

Status transfer_inverse(const Transfer *transfer, const Stencil *coarse, const Stencil *fine)
{
    const Comm *comm = transfer->fine->comm;
    const GhostedBox *to = &transfer->fine->ghosted;
    const int64_t plane_stride = box_volume(&transfer->stages[0]);
    SCOPED_MEMORY double *planes = NULL;
    TRY(comm_agree(comm, ALLOCATE(planes, box_volume(&fine->distances) * plane_stride)));
    TRY(stencil_exchange_halo(coarse, &transfer->ghosted, planes, plane_stride));
    for (int k = 0; k < transfer->count; k++)
        TRY(comm_agree(comm, refine_axis(transfer, k, &fine->distances, &planes)));
    const int64_t length = box_extent(&to->owned, 0);
    for (Cursor d = box_points(&fine->distances); d.valid; cursor_next(&d)) {
        for (Cursor row = box_rows(&to->owned); row.valid; cursor_next(&row)) {
            kernels_active()->combine(stencil_plane(fine, d.at) + box_offset(&to->box, row.at),
                                      planes + d.ordinal * box_volume(&to->owned) + row.ordinal * length, 0,
                                      &(double){1}, 1, length);
        }
    }
    return DRAPE_OK;
}
