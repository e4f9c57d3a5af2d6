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
    Observations data;
    Observations pseudo; /* without a store if there are none */
    Penalty penalty;
    double prior;        /* this and the coefficients are less the store's offset */
    double bias_weight;  /* 1 / S^2 */
    double shift_weight; /* likewise */
    double named_weights[MAX_NAMED_TERMS];
    SumEquations sum; /* all zero unless the model is a sum of terms */

    bool wants_scales; /* of the residuals */

    bool keeps_normal; /* N outlives the regularisation, so that another can follow without an assembly */
    Stencil matrix;    /* N plus the regularisation */
    Stiffness stiffness;
    BlockSystem system;
    bool is_diagnosed;
    double *unknowns;
    LocalVector local;   /* the first spline over its ghosted box */
    double *local_terms; /* the local vector of a sum */
    double *local_groups;
    double *weighed_unknowns; /* those whose residuals the loss function weighs, or NULL */
    double *sloped_unknowns;  /* those whose slopes the shifts act by, or NULL */
    Convergence convergence;  /* the iterations of all solves, and the error that the last one left */
    double step;              /* the last correction, as d' A d */
    Misfit misfit;
    int64_t points;  /* that are not rejected */
    int64_t repeats; /* among those, that add no redundancy */
} Adjustment;

typedef struct AdjustmentSettings {
    const Frame *frame;
    Checkpoint *checkpoint; /* or NULL */
    ResourcePlan resources;
    Penalty penalty;
    double prior;
    double bias_weight;  /* 0 without biases */
    double shift_weight; /* likewise */
    const Terms *terms;  /* borrowed; NULL unless the model is a sum of terms */
    double named_weights[MAX_NAMED_TERMS];
} AdjustmentSettings;

/* The store and the subdomain are as for observations_create. The adjustment must not be moved afterwards. */
Status adjustment_create(Adjustment *adjustment, PointStore *store, const Subdomain *subdomain,
                         const AdjustmentSettings *settings);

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
    return adjustment->bias_weight > 0 && adjustment->data.equations.sum == NULL &&
           adjustment->penalty.kappa == 0 && !adjustment_has_pseudo(adjustment);
}

/* The design of a sum of terms, or NULL. Not collective, like the next two. */
static inline const SumDesign *adjustment_sum(const Adjustment *adjustment)
{
    return adjustment->data.equations.sum ? &adjustment->sum.design : NULL;
}

/* The present unknowns, for a pass over the points. */
LocalFit adjustment_local_fit(const Adjustment *adjustment);

Prior adjustment_prior(const Adjustment *adjustment);

/* Adds the matrix of the pseudo-observations and the penalty to a stencil. */
Status adjustment_add_prior(const Adjustment *adjustment, const Stencil *stencil);

/* Forms the whole matrix from the assembled N and the present weights, and prepares its solver. */
Status adjustment_regularise(Adjustment *adjustment);

/* Corrects the unknowns, which start as 0, by `relaxation` times what solves the equations. The tolerance is
 * relative to that correction. */
Status adjustment_correct(Adjustment *adjustment, double tolerance, double relaxation);

/* The same, and leaves in two vectors the remainder of the equations and the correction that solves it. */
Status adjustment_correct_with(Adjustment *adjustment, double tolerance, double relaxation, double *remainder,
                               double *correction);

/* Completes a change of the unknowns that the caller has made. */
Status adjustment_share_unknowns(Adjustment *adjustment);

/* Finds the misfit. Under a robust loss the weighted squares are what they would be without blunders. */
Status adjustment_measure(Adjustment *adjustment);

/* Makes the present fit the one whose residuals the loss function weighs. */
Status adjustment_refer_weights(Adjustment *adjustment);

/* Makes it the one whose slopes the shifts act by. */
Status adjustment_refer_slopes(Adjustment *adjustment);

/* Sets a vector to what the regularisation adds to the right side, less its matrix times the unknowns. */
Status adjustment_prior_gradient(Adjustment *adjustment, double *gradient);

/* Brings the unknowns to the full tolerance, and measures them. */
Status adjustment_finish(Adjustment *adjustment);

/* Gives back the memory of the solver. */
void adjustment_drop_solver(Adjustment *adjustment);

void adjustment_free(Adjustment *adjustment);
