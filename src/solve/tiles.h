/* The local part of a sampled inverse.
 *
 * Let T be a tile with a margin. Given all coefficients outside it, those inside have the covariance A_TT^-1,
 * which is found exactly, and the mean h = x - A_TT^-1 (A x)_T. So A^-1 = A_TT^-1 + E[h h'] there, and only
 * the second term has to be sampled (Rao-Blackwellisation). A rank works all tiles that meet its cells. */
#pragma once

#include "normal/folded.h"

/* Each sample comes in independent parts. The last of them may have a covariance that is known. */
typedef struct Tiles {
    const Patch *patch;
    Tiling tiling;
    int64_t margin[MAX_AXES];
    Window window; /* over all those tiles */
    int64_t samples;
    int64_t parts;
    bool last_is_known;
    double scale;   /* times x, and dividing A x, fits them into single precision */
    float *vectors; /* x and A x over the window, for each part and each sample */
    double *buffer;
} Tiles;

/* The largest tiles that cost in proportion to the stencil. Not collective. */
Tiling tiles_choose(const Space *space, const int reach[MAX_AXES], int64_t margin[MAX_AXES]);

/* For tiles that have only their patch and the four fields about the samples. Collective, like the rest. */
Status tiles_create(Tiles *tiles);

/* From owned arrays of x and A x. */
Status tiles_keep(const Tiles *tiles, int64_t sample, int64_t part, const double *x, const double *product);

/* Adds the estimate to a covariance with this tiling. Where the last part's covariance is known, that must be
 * there already; its samples then serve only to take out what the tiles count twice. `accuracy` is the
 * relative error that 95 % of the standard errors stay within. */
Status tiles_add_inverse(const Tiles *tiles, const Stencil *matrix, const Covariance *covariance,
                         double *accuracy);

void tiles_free(Tiles *tiles);
