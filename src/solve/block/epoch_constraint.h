/* Holds the change of a sum to zero at the epoch, inside the preconditioner. Collective.
 *
 * Any spline u in space and time splits into its slice at the epoch, which the finer surface can represent,
 * and a change that is zero then. Call that map E. The change together with the surface's coarse part is thus
 * just an unconstrained spline, and one cycle of multigrid M on it gives the preconditioner E M E'.
 * Everything that it returns keeps the constraint, so conjugate gradients need no projection of their own. */
#pragma once

#include "solve/block/time_slice.h"

/* It must not be moved. */
typedef struct EpochConstraint {
    int64_t first; /* of the B-splines of time that are alive at the epoch */
    int order;
    double values[MAX_ORDER];
    TimeSlice slice;
    Transfer transfer; /* to the surface; without axes if the knots are the same */

} EpochConstraint;

Status epoch_constraint_create(EpochConstraint *epoch, const SumDesign *design);

/* u = E' (change, surface), for `width` interleaved columns. `surface` may be NULL for zero. */
Status epoch_constraint_restrict(EpochConstraint *epoch, int width, const double *change,
                                 const double *surface, double *u);

/* Turns u into the change, and adds its slice to the surface. */
Status epoch_constraint_split(EpochConstraint *epoch, int width, double *u, double *surface);

void epoch_constraint_free(EpochConstraint *epoch);
