/* What the rules for choosing the smoothing need to know of a solved adjustment. Collective.
 *
 * Let P be all the regularisation, P_j one part with its weight, and Q = (N + P)^-1. The restricted
 * likelihood (REML) is greatest where each part's penalty is what its share of the effective degrees of
 * freedom (edf) leads one to expect:
 *
 *     c' P_j c / sigma0^2  =  trace((P^+ - Q) P_j).
 *
 * Its curvature in the logarithms of the weights is close to the average information (Gilmour, Thompson and
 * Cullis, 1995), which takes solves but no traces:
 *
 *     (P_i c)' (P^+ - Q) (P_j c) / sigma0^2.
 *
 * There P_i P^+ P_j is taken as its upper bound, P_j or 0, which is exact unless penalties overlap. The true
 * one makes steps overshoot where the prior suits the data badly. In the traces, (P + tiny N)^-1 stands in
 * for P^+. Generalised cross-validation (GCV) is least where
 *
 *     c' P Q P_j c / sigma0^2  =  trace(Q P_j Q N).
 *
 * Traces are exact where that is quick, and otherwise come from a few fixed random probes (Hutchinson, 1990).
 * The probes and the P_j c are solved for in one block. */
#pragma once

#include "estimate/smoothing/smoothing_weights.h"
#include "estimate/smoothing/sum_reml.h"

/* The figures of one set of weights. None is divided by sigma0^2. */
typedef struct Trial {
    double edf;
    double wssr;
    double observed[WEIGHT_COUNT]; /* the left sides */
    double expected[WEIGHT_COUNT]; /* the right sides */
    bool has_information;
    double information[WEIGHT_COUNT][WEIGHT_COUNT];
} Trial;

typedef struct RemlGcv {
    Adjustment *adjustment;
    Choices choices;
    const double
        *final_units;    /* if the knots are coarser than the fit's own, the units of the weights on those */
    int64_t probe_count; /* 0 for exact traces */
    double *right_sides; /* the probes, and room for a vector for each weight */
    double *reference;   /* a solution, and u - N times it */
    double reference_wssr;
    Stencil prior; /* P + tiny N */
    Solver prior_solver;
    SumReml sum; /* in place of those two, for a sum of terms */
} RemlGcv;

/* Borrows the adjustment, which must be assembled and keep its N. It must not be moved afterwards. */
Status reml_gcv_create(RemlGcv *trials, Adjustment *adjustment, const Choices *choices);

/* Draws the probes, unless they are still those of the present N. */
Status reml_gcv_draw_probes(RemlGcv *trials);

/* The adjustment has been assembled anew. Not collective. */
void reml_gcv_forget_normal(RemlGcv *trials);

/* Takes the adjustment's misfit, which is that of its present unknowns, as the base of later wssr. */
Status reml_gcv_take_reference(RemlGcv *trials);

/* For an adjustment that is solved with its present weights. Unless `tension_edf` is NaN, the tension is too
 * weak to be worth a solve with P: that is its share of the edf, and it gets no figures. */
Status reml_gcv_trial(RemlGcv *trials, double tension_edf, Trial *trial);

void reml_gcv_free(RemlGcv *trials);
