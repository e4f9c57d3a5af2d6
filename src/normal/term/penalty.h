/* The penalties: Tikhonov regularisation, and roughness penalties on the derivatives of the spline f. In
 * the axes' own units, and with i and j running over the spatial axes, their sum is
 *
 *     kappa |c - prior|^2
 *       + space   * integral of  sum_ij (d2f / dx_i dx_j)^2        the thin-plate energy
 *       + tension * integral of  sum_i  (df / dx_i)^2              the membrane energy
 *       + time    * integral of  (d2f / dt2)^2
 *       + rate    * integral of  sum_ij (d3f / dx_i dx_j dt)^2     the thin-plate energy of df / dt
 *
 * The matrix of each summand is a Kronecker product of Gram matrices, one for each axis, so it folds as N
 * does. Not collective. */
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

/* Whether a model with these axes has this kind of penalty. */
bool penalty_applies(PenaltyKind kind, int spatial_axes, bool timed);

bool penalty_is_zero(const Penalty *penalty);

/* The width on each axis of the stencil that holds both the data's equations and this penalty. */
void penalty_stencil_width(const Penalty *penalty, const Space *space, int stencil_width[MAX_AXES]);

/* Adds the penalty's matrix on the whole ghosted box, so it must come after stencil_sum_ranks. */
Status penalty_add(const Penalty *penalty, const Stencil *stencil);

/* The same for the penalties of space on the slice of a timed spline at one time. */
Status penalty_add_at_time(const Penalty *penalty, const Stencil *stencil, double time);

/* Subtracts from `owned` the penalty's matrix times the coefficients in `local`. Each Gram matrix is
 * applied in its factored form R' R. Unlike a product with the stencil, that stays accurate however strong
 * the penalty is. */
Status penalty_subtract_product(const Penalty *penalty, const Subdomain *subdomain, const double *local,
                                double *owned);

/* Adds to a local array this rank's contribution to a random vector whose covariance is the penalty's
 * matrix. The sum over the ranks depends only on the seed. */
Status penalty_add_random_rhs(const Penalty *penalty, const Subdomain *subdomain, uint64_t seed,
                              double *local);

/* The trace of the matrix of one kind of penalty, with its weight. */
Status penalty_trace(const Penalty *penalty, const Space *space, PenaltyKind kind, double *trace);
