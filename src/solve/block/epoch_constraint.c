#include "solve/block/epoch_constraint.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

static Status create_slice(EpochConstraint *epoch, const Subdomain *change)
{
    Space *space = &epoch->slice.space;
    space->count = 2;
    for (int a = 0; a < 2; a++) {
        const Axis *axis = &change->space->axes[a];
        TRY(axis_create(&space->axes[a], axis->breaks, axis->spans + 1, axis->degree, false));
    }
    TRY(space_complete(space));
    TRY(term_partition(&epoch->slice, change->space, change->partition, change->comm->rank, &epoch->partition,
                       &(Box){0}));
    return ALLOCATE(epoch->buffer, BLOCK_WIDTH * epoch->positions);
}

Status epoch_constraint_create(EpochConstraint *epoch, const SumDesign *design)
{
    const Subdomain *change = design->splines[0].subdomain;
    const Subdomain *surface = design->splines[SURFACE_TERM].subdomain;
    const Axis *time = &change->space->axes[2];
    *epoch = (EpochConstraint){.first = axis_span(time, design->terms->epoch),
                               .order = time->degree + 1,
                               .positions = subdomain_owned_count(change) / time->size,
                               .layers = time->size};
    basis_values(time, epoch->first, design->terms->epoch, 0, epoch->values);
    TRY(comm_agree(change->comm, create_slice(epoch, change)));
    TRY(subdomain_create(&epoch->subdomain, change->comm, &epoch->slice.space, &epoch->partition,
                         surface->stencil_width));
    const bool is_finer = space_size(surface->space) > space_size(&epoch->slice.space);
    return is_finer ? transfer_create(&epoch->transfer, surface, &epoch->subdomain) : DRAPE_OK;
}

static void add_multiple(double *sum, double weight, const double *vector, int64_t length)
{
    kernels_active()->combine(sum, vector, 0, &weight, 1, length);
}

/* The B-splines of time sum to 1, so E' takes the sum of each time line off, and puts the surface's part on.
 */
Status epoch_constraint_restrict(EpochConstraint *epoch, int width, const double *change,
                                 const double *surface, double *u)
{
    const int64_t layer = width * epoch->positions;
    memset(epoch->buffer, 0, (size_t)layer * sizeof *u);
    if (surface && epoch->transfer.count > 0)
        TRY(transfer_restrict(&epoch->transfer, width, surface, epoch->buffer));
    else if (surface)
        memcpy(epoch->buffer, surface, (size_t)layer * sizeof *u);
    memcpy(u, change, (size_t)(layer * epoch->layers) * sizeof *u);
    for (int64_t t = 0; t < epoch->layers; t++)
        add_multiple(epoch->buffer, -1, change + t * layer, layer);
    for (int j = 0; j < epoch->order; j++)
        add_multiple(u + (epoch->first + j) * layer, epoch->values[j], epoch->buffer, layer);
    return DRAPE_OK;
}

Status epoch_constraint_split(EpochConstraint *epoch, int width, double *u, double *surface)
{
    const int64_t layer = width * epoch->positions;
    memset(epoch->buffer, 0, (size_t)layer * sizeof *u);
    kernels_active()->combine(epoch->buffer, u + epoch->first * layer, layer, epoch->values, epoch->order,
                              layer);
    for (int64_t t = 0; t < epoch->layers; t++)
        add_multiple(u + t * layer, -1, epoch->buffer, layer);
    if (epoch->transfer.count > 0)
        return transfer_prolong(&epoch->transfer, width, epoch->buffer, surface);
    add_multiple(surface, 1, epoch->buffer, layer);
    return DRAPE_OK;
}

void epoch_constraint_free(EpochConstraint *epoch)
{
    transfer_free(&epoch->transfer);
    subdomain_free(&epoch->subdomain);
    partition_free(&epoch->partition);
    space_free(&epoch->slice.space);
    free(epoch->buffer);
    *epoch = (EpochConstraint){0};
}
