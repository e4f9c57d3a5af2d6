/* A ghosted box: a box of coefficients that a rank works on, whichever ranks own them.
 *
 * The coefficients of the box that other ranks own are its ghosts, and together they form its halo.
 * Indices past the ends of the partition wrap round, and are ghosts too. A PETSc star forest links each
 * ghost to its owner, for the halo exchange (halo.h).
 *
 * An "owned" array covers the rank's box of the partition, and a "local" array covers the ghosted box.
 * Collective. */
#pragma once

#include "base/mpi/comm.h"
#include "domain/partition.h"

#include <petscsf.h>

typedef struct GhostedBox {
    Box box;
    Box owned;                /* the rank's box of the partition */
    Box inner;                /* the intersection of the two, which needs no messages */
    PetscSF ghosts;           /* its roots are an owned array, and its leaves the ghosts in a local array */
    MPI_Datatype block_entry; /* one entry of a block of vectors */
} GhostedBox;

Status ghosted_box_create(GhostedBox *ghosted, const Comm *comm, const Partition *partition, const Box *box);

/* For entries that are not coefficients. A local array holds the rank's `owned` ones and then its ghosts,
 * whose `owners` are listed. */
Status ghosted_box_create_listed(GhostedBox *ghosted, const Comm *comm, int64_t owned, int64_t ghosts,
                                 const PetscSFNode *owners);

void ghosted_box_free(GhostedBox *ghosted);
