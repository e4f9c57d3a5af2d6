/* The inverse of a stencil too large to invert exactly. Collective.
 *
 * Plain samples x = A^-1 b would have to number 800 for standard errors good to 5 %. Three things make a few
 * dozen do. Tiles give what is local exactly (tiles.h). A coarse level of multigrid is inverted exactly, and
 * gives most of what wide gaps add (blend.h). And each sample is split into what each level adds to the next
 * coarser one; those parts are independent, so their products with each other, which are pure noise, are left
 * out. */
#pragma once

#include "solve/inverse/cofactors.h"
#include "solve/inverse/tiles.h"
#include "solve/term/cost.h"

/* A number of samples that costs a few fits, or a moment on a small model. Not collective. */
int64_t sampled_inverse_default_samples(const Space *space, const int stencil_width[MAX_AXES]);

/* Beyond the solver. Not collective. */
Cost sampled_inverse_cost(const Space *space, const int stencil_width[MAX_AXES], int64_t samples);

/* The root of the largest diagonal entry, which brings the samples near 1 whatever the units. */
double sampled_inverse_scale(const Stencil *matrix);

/* Leaves the samples in new tiles, and the coarse inverse in the owned entries of a new stencil. Frees the
 * system on the way, to make room. `checkpoint` may be NULL. */
Status sampled_inverse_run(BlockSystem *system, const RhsSource *random_rhs, int64_t samples,
                           Checkpoint *checkpoint, Tiles *tiles, Stencil *coarse);
