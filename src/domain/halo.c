#include "domain/halo.h"

#include "base/petsc/runtime.h"

#include <string.h>

Status halo_exchange(const GhostedBox *ghosted, const double *owned, double *local)
{
    TRY_PETSC(PetscSFBcastBegin(ghosted->ghosts, MPI_DOUBLE, owned, local, MPI_REPLACE));
    box_copy(&ghosted->inner, &ghosted->owned, owned, &ghosted->box, local);
    TRY_PETSC(PetscSFBcastEnd(ghosted->ghosts, MPI_DOUBLE, owned, local, MPI_REPLACE));
    return DRAPE_OK;
}

Status halo_sum(const GhostedBox *ghosted, const double *local, double *owned)
{
    /* The copy sets only the owned entries that lie in the ghosted box. */
    if (box_volume(&ghosted->inner) < box_volume(&ghosted->owned))
        memset(owned, 0, (size_t)box_volume(&ghosted->owned) * sizeof *owned);
    box_copy(&ghosted->inner, &ghosted->box, local, &ghosted->owned, owned);
    TRY_PETSC(PetscSFReduceBegin(ghosted->ghosts, MPI_DOUBLE, local, owned, MPI_SUM));
    TRY_PETSC(PetscSFReduceEnd(ghosted->ghosts, MPI_DOUBLE, local, owned, MPI_SUM));
    return DRAPE_OK;
}
