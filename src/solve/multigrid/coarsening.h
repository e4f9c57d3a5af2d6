/* Which knots the next level of multigrid keeps. Not collective.
 *
 * A smoother damps only what varies quickly along the stiffest direction. A penalty is stiffest across the
 * narrowest cells, so only those are merged, until cells are about equally wide everywhere and
 * on all axes. */
#pragma once

#include "normal/term/penalty.h"

/* The coefficients of all levels together, over those of the finest: 4/3 when two axes halve, 2 when one
 * does. */
double coarsening_overhead(const Space *fine, const Penalty *penalty);

/* Leaves `coarse` without axes if nothing more can be merged. */
Status coarsen_space(const Space *fine, const Penalty *penalty, Space *coarse);
