#include "domain/halo.h"

#include "base/petsc/runtime.h"
#include "simd/kernels.h"

#include <assert.h>
#include <string.h>

static MPI_Datatype entry_type(const GhostedBox *ghosted, int width)
{
    assert(width == 1 || width == BLOCK_WIDTH);
    return width == 1 ? MPI_DOUBLE : ghosted->block_entry;
}

/* Interleaved columns only make the rows longer. */
static Box lengthen_rows(Box box, int width)
{
    box.low[0] *= width;
    box.high[0] *= width;
    return box;
}

static void copy_inner(const GhostedBox *ghosted, int width, const Box *from_box, const double *from,
                       const Box *to_box, double *to)
{
    const Box part = lengthen_rows(ghosted->inner, width);
    const Box long_from = lengthen_rows(*from_box, width);
    const Box long_to = lengthen_rows(*to_box, width);
    box_copy(&part, &long_from, from, &long_to, to);
}

Status halo_exchange_begin(const GhostedBox *ghosted, int width, const double *owned, double *local)
{
    TRY_PETSC(PetscSFBcastBegin(ghosted->ghosts, entry_type(ghosted, width), owned, local, MPI_REPLACE));
    copy_inner(ghosted, width, &ghosted->owned, owned, &ghosted->box, local);
    return DRAPE_OK;
}

Status halo_exchange_end(const GhostedBox *ghosted, int width, const double *owned, double *local)
{
    TRY_PETSC(PetscSFBcastEnd(ghosted->ghosts, entry_type(ghosted, width), owned, local, MPI_REPLACE));
    return DRAPE_OK;
}

Status halo_exchange_block(const GhostedBox *ghosted, int width, const double *owned, double *local)
{
    TRY(halo_exchange_begin(ghosted, width, owned, local));
    return halo_exchange_end(ghosted, width, owned, local);
}

Status halo_sum_block(const GhostedBox *ghosted, int width, const double *local, double *owned)
{
    /* The copy sets only the owned entries that lie in the ghosted box. */
    if (box_volume(&ghosted->inner) < box_volume(&ghosted->owned))
        memset(owned, 0, (size_t)(width * box_volume(&ghosted->owned)) * sizeof *owned);
    copy_inner(ghosted, width, &ghosted->box, local, &ghosted->owned, owned);
    TRY_PETSC(PetscSFReduceBegin(ghosted->ghosts, entry_type(ghosted, width), local, owned, MPI_SUM));
    TRY_PETSC(PetscSFReduceEnd(ghosted->ghosts, entry_type(ghosted, width), local, owned, MPI_SUM));
    return DRAPE_OK;
}

Status halo_exchange(const GhostedBox *ghosted, const double *owned, double *local)
{
    return halo_exchange_block(ghosted, 1, owned, local);
}

Status halo_sum(const GhostedBox *ghosted, const double *local, double *owned)
{
    return halo_sum_block(ghosted, 1, local, owned);
}
