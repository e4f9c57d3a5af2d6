#include "solve/block/epoch_constraint.h"

#include "base/core/memory.h"
#include "spline/basis.h"

#include <string.h>

Status epoch_constraint_create(EpochConstraint *epoch, const SumDesign *design)
{
    const Subdomain *change = design->splines[0].subdomain;
    const Subdomain *surface = design->splines[SURFACE_TERM].subdomain;
    const Axis *time = &change->space->axes[2];
    *epoch = (EpochConstraint){.first = axis_span(time, design->terms->epoch), .order = time->degree + 1};
    basis_values(time, epoch->first, design->terms->epoch, 0, epoch->values);
    TRY(time_slice_create(&epoch->slice, change, surface));
    const bool is_finer = space_size(surface->space) > space_size(&epoch->slice.term.space);
    return is_finer ? transfer_create(&epoch->transfer, surface, &epoch->slice.subdomain) : DRAPE_OK;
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
    const int64_t layer = time_slice_clear(&epoch->slice, width);
    if (surface && epoch->transfer.count > 0)
        TRY(transfer_restrict(&epoch->transfer, width, surface, epoch->slice.buffer));
    else if (surface)
        memcpy(epoch->slice.buffer, surface, (size_t)layer * sizeof *u);
    memcpy(u, change, (size_t)(layer * epoch->slice.layers) * sizeof *u);
    for (int64_t t = 0; t < epoch->slice.layers; t++)
        add_multiple(epoch->slice.buffer, -1, change + t * layer, layer);
    for (int j = 0; j < epoch->order; j++)
        add_multiple(u + (epoch->first + j) * layer, epoch->values[j], epoch->slice.buffer, layer);
    return DRAPE_OK;
}

Status epoch_constraint_split(EpochConstraint *epoch, int width, double *u, double *surface)
{
    const int64_t layer = time_slice_clear(&epoch->slice, width);
    kernels_active()->combine(epoch->slice.buffer, u + epoch->first * layer, layer, epoch->values,
                              epoch->order, layer);
    for (int64_t t = 0; t < epoch->slice.layers; t++)
        add_multiple(u + t * layer, -1, epoch->slice.buffer, layer);
    if (epoch->transfer.count > 0)
        return transfer_prolong(&epoch->transfer, width, epoch->slice.buffer, surface);
    add_multiple(surface, 1, epoch->slice.buffer, layer);
    return DRAPE_OK;
}

void epoch_constraint_free(EpochConstraint *epoch)
{
    transfer_free(&epoch->transfer);
    time_slice_free(&epoch->slice);
    *epoch = (EpochConstraint){0};
}
