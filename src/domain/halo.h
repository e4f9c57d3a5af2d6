/* The halo exchange between the owners of coefficients and the ranks that hold them as ghosts, and its
 * transpose. ghosted_box.h defines owned and local arrays. Collective, but messages pass only between
 * ranks that share coefficients. */
#pragma once

#include "domain/ghosted_box.h"

/* Fills a local array with the owners' values. */
Status halo_exchange(const GhostedBox *ghosted, const double *owned, double *local);

/* Sets each owned entry to the sum of its copies in the local arrays of all ranks. */
Status halo_sum(const GhostedBox *ghosted, const double *local, double *owned);

/* ---- The same for `width` interleaved columns, which is 1 or BLOCK_WIDTH ---- */

/* Between these two, the rank's own entries of `local` are ready, and work on them overlaps the messages. */
Status halo_exchange_begin(const GhostedBox *ghosted, int width, const double *owned, double *local);
Status halo_exchange_end(const GhostedBox *ghosted, int width, const double *owned, double *local);

Status halo_exchange_block(const GhostedBox *ghosted, int width, const double *owned, double *local);
Status halo_sum_block(const GhostedBox *ghosted, int width, const double *local, double *owned);
