#include "region/window.h"

#include "base/runtime.h"

#include <string.h>

static PetscSFNode find_owner(const Partition *partition, const int64_t index[MAX_AXES])
{
    int64_t wrapped[MAX_AXES];
    double place[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++) {
        wrapped[a] = modulo(index[a], partition->whole.high[a]);
        place[a] = (double)wrapped[a];
    }
    const int rank = partition_owner(partition, place);
    return (PetscSFNode){.rank = rank, .index = (PetscInt)box_offset(&partition->boxes[rank], wrapped)};
}

static void list_ghosts(const Window *window, const Partition *partition, PetscInt *places,
                        PetscSFNode *owners)
{
    for (Cursor c = box_points(&window->box); c.valid; cursor_next(&c)) {
        if (box_contains(&window->inner, c.at))
            continue;
        *places++ = (PetscInt)c.ordinal;
        *owners++ = find_owner(partition, c.at);
    }
}

Status window_create(Window *window, const Team *team, const Partition *partition, const Box *box)
{
    *window = (Window){.box = *box, .owned = partition->boxes[team->rank]};
    window->inner = box_intersection(box, &window->owned);
    const PetscInt count = (PetscInt)(box_volume(box) - box_volume(&window->inner));
    PetscInt *places = NULL;
    PetscSFNode *owners = NULL;
    TRY_PETSC(PetscSFCreate(team->comm, &window->ghosts));
    TRY_PETSC(PetscMalloc1(count, &places));
    TRY_PETSC(PetscMalloc1(count, &owners));
    if (count > 0)
        list_ghosts(window, partition, places, owners);
    TRY_PETSC(PetscSFSetGraph(window->ghosts, (PetscInt)box_volume(&window->owned), count, places,
                              PETSC_OWN_POINTER, owners, PETSC_OWN_POINTER));
    TRY_PETSC(PetscSFSetUp(window->ghosts));
    return DRAPE_OK;
}

Status window_fill(const Window *window, const double *owned, double *local)
{
    TRY_PETSC(PetscSFBcastBegin(window->ghosts, MPI_DOUBLE, owned, local, MPI_REPLACE));
    box_copy(&window->inner, &window->owned, owned, &window->box, local);
    TRY_PETSC(PetscSFBcastEnd(window->ghosts, MPI_DOUBLE, owned, local, MPI_REPLACE));
    return DRAPE_OK;
}

Status window_sum(const Window *window, const double *local, double *owned)
{
    if (box_volume(&window->inner) < box_volume(&window->owned))
        memset(owned, 0, (size_t)box_volume(&window->owned) * sizeof *owned);
    box_copy(&window->inner, &window->box, local, &window->owned, owned);
    TRY_PETSC(PetscSFReduceBegin(window->ghosts, MPI_DOUBLE, local, owned, MPI_SUM));
    TRY_PETSC(PetscSFReduceEnd(window->ghosts, MPI_DOUBLE, local, owned, MPI_SUM));
    return DRAPE_OK;
}

void window_free(Window *window)
{
    if (window->ghosts)
        PetscSFDestroy(&window->ghosts);
}
