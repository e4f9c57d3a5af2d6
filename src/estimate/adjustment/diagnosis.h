/* Says in the user's terms which coefficients cannot be trusted, where they are and what helps.
 * Collective. */
#pragma once

#include "geo/frame.h"
#include "solve/term/solver.h"

/* How far the rounding of the strongest penalty term drowns what the data say of the functions that it leaves
 * free. */
typedef struct Stiffness {
    PenaltyKind kind;
    double weight;
    double rounding; /* relative; at 1 nothing of the data is left */
} Stiffness;

/* `weight_sum` is that of all points. Refuses a penalty that no solver could cope with. */
Status diagnose_stiffness(const Subdomain *subdomain, const Penalty *penalty, double weight_sum,
                          Stiffness *stiffness);

/* Whether the stiffness is the likely cause when a solver fails. */
bool stiffness_is_severe(const Stiffness *stiffness);

Status stiffness_refuse(const Stiffness *stiffness);

/* Refuses equations that leave coefficients undetermined. If multigrid could not tell,
 * `convergence` says so. */
Status diagnose_equations(Solver *solver, const Frame *frame, const Stiffness *stiffness,
                          Convergence *convergence);

/* Warns of owned coefficients, taken about the values' mean, that lie far beyond the `value_range`. */
Status diagnose_swings(const Subdomain *subdomain, const Frame *frame, const double *coefficients,
                       double value_range);

/* For a fit that has set blunders aside: refuses one whose other values were lost in the rounding of the
 * `mean` that was taken off them. `extreme` is the value of the largest size. */
Status diagnose_drowning(const Subdomain *subdomain, const double *coefficients, double mean, double extreme);
