/* The halo exchange between the owners of coefficients and the ranks that hold them as ghosts, and its
 * transpose. ghosted_box.h defines owned and local arrays. Collective, but messages pass only between
 * ranks that share coefficients. */
#pragma once

#include "domain/ghosted_box.h"

/* Fills a local array with the owners' values. */
Status halo_exchange(const GhostedBox *ghosted, const double *owned, double *local);

/* Sets each owned entry to the sum of its copies in the local arrays of all ranks. */
Status halo_sum(const GhostedBox *ghosted, const double *local, double *owned);
