/* Says in the user's terms which coefficients cannot be trusted, where they are and what helps. Collective.
 */
#pragma once

#include "geo/frame.h"
#include "solve/solver.h"

/* Refuses equations that leave coefficients undetermined. If multigrid could not tell, `convergence` says so.
 */
Status diagnose_equations(Solver *solver, const Frame *frame, Convergence *convergence);

/* Warns of owned coefficients, taken about the values' mean, that lie far beyond the `value_range`. */
Status diagnose_swings(const Patch *patch, const Frame *frame, const double *coefficients,
                       double value_range);
