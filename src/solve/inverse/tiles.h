/* The local part of a sampled inverse.
 *
 * Let T be a tile with a margin. Given all coefficients outside it, those inside have the covariance A_TT^-1,
 * which is found exactly, and the mean h that solves (A h)_T = 0 with x outside. So A^-1 = A_TT^-1 + E[h h']
 * there, and only the second term has to be sampled (Rao-Blackwellisation). A rank works all tiles that meet
 * its cells. */
#pragma once

#include "base/io/checkpoint.h"
#include "normal/term/folded.h"
#include "solve/inverse/change_since.h"

/* Each sample comes in independent parts. If there are several, the covariance of the last is known. */
typedef struct TileSettings {
    int64_t samples;
    int64_t parts;
    double scale;           /* times x, fits it into single precision */
    Checkpoint *checkpoint; /* unless NULL, keeps the samples and the finished tiles */
    Tiling tiling;          /* all zero to have it chosen, with the margins */
    int64_t margin[MAX_AXES];

    /* For other covariances than that of the coefficients. */
    const ChangeSince *since; /* unless NULL, that of the change since then; time lines must be whole */
    bool is_twisted;
} TileSettings;

typedef struct Tiles {
    const Subdomain *subdomain;
    TileSettings settings;
    GhostedBox ghosted; /* over all those tiles and their surroundings */
    float *vectors;     /* x over the ghosted box, for each part and each sample */
    double *buffer;
} Tiles;

/* Collective, like the rest. */
Status tiles_create(Tiles *tiles, const Subdomain *subdomain, const TileSettings *settings);

/* From an owned array. */
Status tiles_keep(Tiles *tiles, int64_t sample, int64_t part, const double *x);

/* The covariance, with this tiling, holds that of the last of several parts, and gets the estimate.
 * `accuracy` is the relative error that 95 % of the standard errors stay within. */
Status tiles_estimate(const Tiles *tiles, const Stencil *matrix, const Covariance *covariance,
                      double *accuracy);

void tiles_free(Tiles *tiles);
