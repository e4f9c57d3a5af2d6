/* The product of a folded stencil with one vector or with a block of them. Rows that need no ghosts are
 * multiplied while the halo exchange is under way. Collective. */
#pragma once

#include "domain/workspace.h"
#include "normal/term/stencil.h"

/* y = N x, for owned arrays of `width` interleaved columns. */
Status stencil_multiply(const Stencil *stencil, Workspace *workspace, int width, const double *x, double *y);
