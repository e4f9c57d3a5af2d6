#include "domain/ghosted_box.h"

#include "base/petsc/runtime.h"
#include "simd/kernels.h"

static PetscSFNode find_owner(const Partition *partition, const int64_t index[MAX_AXES])
{
    int64_t wrapped[MAX_AXES];
    double position[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++) {
        wrapped[a] = modulo(index[a], partition->whole.high[a]);
        position[a] = (double)wrapped[a];
    }
    const int rank = partition_owner(partition, position);
    return (PetscSFNode){.rank = rank, .index = (PetscInt)box_offset(&partition->boxes[rank], wrapped)};
}

static void list_ghosts(const GhostedBox *ghosted, const Partition *partition, PetscInt *offsets,
                        PetscSFNode *owners)
{
    for (Cursor c = box_points(&ghosted->box); c.valid; cursor_next(&c)) {
        if (box_contains(&ghosted->inner, c.at))
            continue;
        *offsets++ = (PetscInt)c.ordinal;
        *owners++ = find_owner(partition, c.at);
    }
}

/* The forest takes both lists over. */
static Status link_ghosts(GhostedBox *ghosted, const Comm *comm, PetscInt count, PetscInt *offsets,
                          PetscSFNode *owners)
{
    TRY_PETSC(PetscSFCreate(comm->mpi, &ghosted->ghosts));
    MPI_Type_contiguous(BLOCK_WIDTH, MPI_DOUBLE, &ghosted->block_entry);
    MPI_Type_commit(&ghosted->block_entry);
    TRY_PETSC(PetscSFSetGraph(ghosted->ghosts, (PetscInt)box_volume(&ghosted->owned), count, offsets,
                              PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
    TRY_PETSC(PetscSFSetUp(ghosted->ghosts));
    return DRAPE_OK;
}

Status ghosted_box_create(GhostedBox *ghosted, const Comm *comm, const Partition *partition, const Box *box)
{
    *ghosted = (GhostedBox){.box = *box, .owned = partition->boxes[comm->rank]};
    ghosted->inner = box_intersection(box, &ghosted->owned);
    const PetscInt count = (PetscInt)(box_volume(box) - box_volume(&ghosted->inner));
    PetscInt *offsets = NULL;
    PetscSFNode *owners = NULL;
    TRY_PETSC(PetscMalloc1(count, &offsets));
    TRY_PETSC(PetscMalloc1(count, &owners));
    if (count > 0)
        list_ghosts(ghosted, partition, offsets, owners);
    return link_ghosts(ghosted, comm, count, offsets, owners);
}

Status ghosted_box_create_listed(GhostedBox *ghosted, const Comm *comm, int64_t owned, int64_t ghosts,
                                 const PetscSFNode *owners)
{
    const Box own = {.high = {owned, 1, 1, 1}};
    *ghosted = (GhostedBox){.box.high = {owned + ghosts, 1, 1, 1}, .owned = own, .inner = own};
    PetscInt *offsets = NULL;
    PetscSFNode *copies = NULL;
    TRY_PETSC(PetscMalloc1((PetscInt)ghosts, &offsets));
    TRY_PETSC(PetscMalloc1((PetscInt)ghosts, &copies));
    for (int64_t i = 0; i < ghosts; i++) {
        offsets[i] = (PetscInt)(owned + i);
        copies[i] = owners[i];
    }
    return link_ghosts(ghosted, comm, (PetscInt)ghosts, offsets, copies);
}

void ghosted_box_free(GhostedBox *ghosted)
{
    if (ghosted->ghosts == NULL)
        return;
    PetscSFDestroy(&ghosted->ghosts);
    MPI_Type_free(&ghosted->block_entry);
}
