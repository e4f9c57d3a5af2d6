/* Semi-coarsening: chooses the knots that the next level of multigrid keeps. Not collective.
 *
 * A smoother damps only the errors that vary quickly along the stiffest direction, and a penalty is
 * stiffest across the narrowest cells. So only those cells are merged, in pairs, until cells are about
 * equally wide everywhere and on all axes. */
#pragma once

#include "normal/term/penalty.h"

/* The grid complexity: the number of coefficients on all levels, divided by that on the finest. It is 4/3
 * when two axes are halved, and 2 when one is. */
double coarsening_overhead(const Space *fine, const Penalty *penalty);

/* Leaves `coarse` without axes if nothing more can be merged. */
Status coarsen_space(const Space *fine, const Penalty *penalty, Space *coarse);
