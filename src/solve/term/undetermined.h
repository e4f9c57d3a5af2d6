/* Finds what the equations leave free, by what a solve fails to give back of a random probe. Collective. */
#pragma once

#include "solve/term/solver.h"

typedef enum Certainty { COUNT_EXACT, COUNT_AT_LEAST, COUNT_ROUGH } Certainty;

/* Marks the owned coefficients that the equations leave free, or fix no better than rounding does.
 * Multigrid may stop at the first kind that it finds, and is less sharp about the rest. */
Status solver_find_undetermined(Solver *solver, bool *undetermined, Certainty *certainty,
                                Convergence *convergence);
