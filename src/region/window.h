/* A rank's view of a box of coefficients, whoever owns them, and the messages that keep the two in step.
 *
 * An "owned" array covers the rank's box of the partition; a "local" one covers the window. Indices past the
 * ends of the partition wrap round. Everything here is collective, and sends only to the ranks concerned. */
#pragma once

#include "base/team.h"
#include "region/partition.h"

#include <petscsf.h>

typedef struct Window {
    Box box;
    Box owned;
    Box inner; /* in both */
    PetscSF ghosts;
} Window;

Status window_create(Window *window, const Team *team, const Partition *partition, const Box *box);

/* Fills the window from the owners. */
Status window_fill(const Window *window, const double *owned, double *local);

/* Gives each owner the sum of its entries over all windows. */
Status window_sum(const Window *window, const double *local, double *owned);

void window_free(Window *window);
