/* The regularisation, in the axes' own units, with i and j running over the spatial axes:
 *
 *     kappa |c - prior|^2
 *       + space   * integral of  sum_ij (d2f / dx_i dx_j)^2
 *       + tension * integral of  sum_i  (df / dx_i)^2
 *       + time    * integral of  (d2f / dt2)^2
 *       + rate    * integral of  sum_ij (d3f / dx_i dx_j dt)^2
 *
 * Each summand is a Kronecker product of one-axis Gram matrices, so it folds as N does. Not collective. */
#pragma once

#include "normal/term/stencil.h"

typedef enum PenaltyKind {
    PENALTY_SPACE,
    PENALTY_TENSION,
    PENALTY_TIME,
    PENALTY_RATE,
    PENALTY_COUNT
} PenaltyKind;

extern const char *const PENALTY_NAMES[PENALTY_COUNT];

typedef struct Penalty {
    double weights[PENALTY_COUNT];
    double kappa;
} Penalty;

/* Whether a model with these axes has the term at all. */
bool penalty_applies(PenaltyKind kind, int spatial_axes, bool timed);

bool penalty_is_zero(const Penalty *penalty);

/* How far the equations of the data and this penalty reach on each axis. */
void penalty_stencil_width(const Penalty *penalty, const Space *space, int stencil_width[MAX_AXES]);

/* Adds the penalty's matrix all over the window, so it comes after the sum over ranks. */
Status penalty_add(const Penalty *penalty, const Stencil *stencil);

/* Takes the penalty's matrix times the coefficients over the window off an owned array. Unlike a product with
 * the stencil, this stays accurate however strong the penalty is. */
Status penalty_subtract_product(const Penalty *penalty, const Subdomain *subdomain, const double *local,
                                double *owned);

/* Adds to an array over the window this rank's share of a random vector whose covariance is the penalty's
 * matrix. The sum over the ranks depends only on the seed. */
Status penalty_add_random_rhs(const Penalty *penalty, const Subdomain *subdomain, uint64_t seed,
                              double *local);

/* Of the matrix of one term, with its weight. */
Status penalty_trace(const Penalty *penalty, const Space *space, PenaltyKind kind, double *trace);
