#include "solve/multigrid/transfer.h"

#include "base/core/memory.h"
#include "spline/insertion.h"

#include <string.h>

static Status make_stages(Transfer *transfer)
{
    const GhostedBox *ghosted = &transfer->fine->ghosted;
    const Space *fine = transfer->fine->space;
    const Space *coarse = transfer->coarse->space;
    const bool idle = box_volume(&ghosted->owned) == 0;
    for (int a = 0; a < fine->count; a++)
        if (coarse->axes[a].spans < fine->axes[a].spans)
            transfer->axes[transfer->count++] = a;
    assert(transfer->count > 0);
    transfer->stages[transfer->count] = idle ? (Box){0} : ghosted->owned;
    for (int k = transfer->count - 1; k >= 0; k--) {
        const int a = transfer->axes[k];
        AxisMap *map = &transfer->maps[k];
        TRY(insertion_map(map, &fine->axes[a], &coarse->axes[a], idle ? 0 : ghosted->owned.low[a],
                          ghosted->box.high[a]));
        transfer->stages[k] = transfer->stages[k + 1];
        transfer->stages[k].low[a] = map->column_low;
        transfer->stages[k].high[a] = map->column_high;
    }
    return DRAPE_OK;
}

Status transfer_create(Transfer *transfer, const Subdomain *fine, const Subdomain *coarse)
{
    *transfer = (Transfer){.fine = fine, .coarse = coarse};
    TRY(comm_agree(fine->comm, make_stages(transfer)));
    return ghosted_box_create(&transfer->ghosted, fine->comm, coarse->partition, &transfer->stages[0]);
}

/* A view of P on one axis without the rows of the halo, which only the Galerkin product needs. */
static AxisMap owned_rows(const Transfer *transfer, int k)
{
    AxisMap map = transfer->maps[k];
    map.row_high = transfer->stages[k + 1].high[transfer->axes[k]];
    return map;
}

static Status allocate_buffers(Transfer *transfer, int width)
{
    for (int k = 0; k < transfer->count; k++) {
        memory_release(&transfer->buffers[k]);
        TRY(ALLOCATE(transfer->buffers[k], width * box_volume(&transfer->stages[k])));
    }
    transfer->width = width;
    return DRAPE_OK;
}

static Status reserve_buffers(Transfer *transfer, int width)
{
    return width <= transfer->width ? DRAPE_OK
                                    : comm_agree(transfer->fine->comm, allocate_buffers(transfer, width));
}

static double *cleared_buffer(Transfer *transfer, int width, int k)
{
    return memset(transfer->buffers[k], 0,
                  (size_t)(width * box_volume(&transfer->stages[k])) * sizeof(double));
}

Status transfer_prolong(Transfer *transfer, int width, const double *coarse, double *fine)
{
    TRY(reserve_buffers(transfer, width));
    TRY(halo_exchange_block(&transfer->ghosted, width, coarse, transfer->buffers[0]));
    for (int k = 0; k < transfer->count; k++) {
        const AxisMap map = owned_rows(transfer, k);
        double *to = k + 1 < transfer->count ? cleared_buffer(transfer, width, k + 1) : fine;
        axis_map_add_block(&map, transfer->axes[k], width, &transfer->stages[k], transfer->buffers[k],
                           &transfer->stages[k + 1], to);
    }
    return DRAPE_OK;
}

Status transfer_restrict(Transfer *transfer, int width, const double *fine, double *coarse)
{
    TRY(reserve_buffers(transfer, width));
    for (int k = transfer->count - 1; k >= 0; k--) {
        const AxisMap map = owned_rows(transfer, k);
        const double *from = k + 1 < transfer->count ? transfer->buffers[k + 1] : fine;
        axis_map_add_transposed_block(&map, transfer->axes[k], width, &transfer->stages[k + 1], from,
                                      &transfer->stages[k], cleared_buffer(transfer, width, k));
    }
    return halo_sum_block(&transfer->ghosted, width, transfer->buffers[0], coarse);
}

void transfer_free(Transfer *transfer)
{
    ghosted_box_free(&transfer->ghosted);
    for (int k = 0; k < MAX_AXES; k++) {
        axis_map_free(&transfer->maps[k]);
        memory_release(&transfer->buffers[k]);
    }
}
