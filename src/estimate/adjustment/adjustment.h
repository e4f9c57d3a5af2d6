/* One weighted, penalised linear solve: the step that every estimator repeats. Collective. */
#pragma once

#include "base/io/checkpoint.h"
#include "estimate/adjustment/diagnosis.h"
#include "estimate/adjustment/resource_plan.h"
#include "estimate/observations/observations.h"
#include "solve/block/block_system.h"

typedef struct Adjustment {
    const Frame *frame;
    Checkpoint *checkpoint; /* or NULL */
    ResourcePlan resources;
    Observations data;   /* whose stencil also takes the regularisation */
    Observations pseudo; /* without a store if there are none */
    Penalty penalty;
    double prior;       /* this and the coefficients are less the store's offset */
    double bias_weight; /* 1 / S^2 */
    bool wants_scales;  /* of the residuals */

    Stiffness stiffness;
    BlockSystem system;
    bool is_diagnosed;
    double *unknowns;
    LocalVector local;       /* the coefficients over the ghosted box */
    Convergence convergence; /* the iterations of all solves, and the error that the last one left */
    double step;             /* the last correction, as d' A d */
    Misfit misfit;
    int64_t points;  /* that are not rejected */
    int64_t repeats; /* among those, that add no redundancy */
} Adjustment;

/* For an adjustment that has its frame and budget. `groups` is the number of biases. */
Status adjustment_create(Adjustment *adjustment, PointStore *store, int64_t groups);

static inline const Subdomain *adjustment_subdomain(const Adjustment *adjustment)
{
    return adjustment->data.equations.subdomain;
}

static inline bool adjustment_has_pseudo(const Adjustment *adjustment)
{
    return adjustment->pseudo.store != NULL;
}

/* Whether only their prior keeps a constant from moving between the spline and the biases. */
static inline bool adjustment_datum_is_free(const Adjustment *adjustment)
{
    return adjustment->penalty.kappa == 0 && !adjustment_has_pseudo(adjustment);
}

/* Adds the matrix of the pseudo-observations and the penalty to a stencil. */
Status adjustment_add_prior(const Adjustment *adjustment, const Stencil *stencil);

/* Turns the assembled N into the whole matrix, and prepares its solver. */
Status adjustment_regularise(Adjustment *adjustment);

/* Corrects the unknowns, which start as 0, by `relaxation` times what solves the equations. The tolerance is
 * relative to that correction. */
Status adjustment_correct(Adjustment *adjustment, double tolerance, double relaxation);

/* Finds the misfit. Under a robust loss the weighted squares are what they would be without blunders. */
Status adjustment_measure(Adjustment *adjustment);

/* Makes the present fit the one whose residuals the loss function weighs. */
Status adjustment_refer_weights(Adjustment *adjustment);

/* Brings the unknowns to the full tolerance, and measures them. */
Status adjustment_finish(Adjustment *adjustment);

/* Gives back the memory of the solver. */
void adjustment_drop_solver(Adjustment *adjustment);

void adjustment_free(Adjustment *adjustment);
