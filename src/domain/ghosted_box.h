/* A rank's view of a box of coefficients, whoever owns them, and the messages that keep the two in step.
 *
 * An "owned" array covers the rank's box of the partition; a "local" one covers the window. Indices past the
 * ends of the partition wrap round. Everything here is collective, and sends only to the ranks concerned. */
#pragma once

#include "base/mpi/comm.h"
#include "domain/partition.h"

#include <petscsf.h>

typedef struct GhostedBox {
    Box box;
    Box owned;
    Box inner; /* in both */
    PetscSF ghosts;
} GhostedBox;

Status ghosted_box_create(GhostedBox *ghosted, const Comm *comm, const Partition *partition, const Box *box);

/* Fills the window from the owners. */
Status halo_exchange(const GhostedBox *ghosted, const double *owned, double *local);

/* Gives each owner the sum of its entries over all windows. */
Status halo_sum(const GhostedBox *ghosted, const double *local, double *owned);

void ghosted_box_free(GhostedBox *ghosted);
