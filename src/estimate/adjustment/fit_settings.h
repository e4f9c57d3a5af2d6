/* The settings of a fit that concern neither its input nor its knots. */
#pragma once

#include "estimate/observations/weighting.h"
#include "input/source/source.h"
#include "solve/inverse/error_method.h"
#include "solve/term/solver.h"
#include "term/term_plan.h"

typedef enum Rule { RULE_GIVEN, RULE_REML, RULE_GCV, RULE_LCURVE } Rule;

/* Which weights the data choose, and how. */
typedef struct Choices {
    Rule rule;
    bool penalties[PENALTY_COUNT];
    bool kappa;
    /* These always by REML. */
    bool bias;
    bool shift;
    bool named[MAX_NAMED_TERMS];
} Choices;

/* What the terms of a sum take on all ranks together; all zero until their knots are known. */
typedef struct SumCost {
    double coefficients;
    double beside_lead;  /* the unknowns beside the lead term, with those of the groups */
    double bytes;        /* beyond those of the first spline's solver and of the samples */
    double sample_bytes; /* of each */
    double part_bytes;   /* of the largest coupling, as it is written to a part */
    double seconds;      /* of one solve, on one core */
} SumCost;

typedef struct FitSettings {
    Penalty penalty; /* with 1 for each weight that is to be chosen */
    double prior;    /* NaN for the weighted mean of the values */
    Choices choices;
    const char *pseudo; /* a path, "auto" or NULL */
    double pseudo_noise;
    Penalty widest; /* has every term that any solve of the fit will have */

    TermSettings terms;
    double named_weights[MAX_NAMED_TERMS]; /* of their penalty `space` */
    SumCost sum_cost;
    double bias;        /* S; 0 without biases */
    double snoop_alpha; /* 0 without snooping */
    double alpha;
    Loss loss;
    const char *covariance; /* the path of a full covariance matrix, or NULL */
    bool variance_is_known;
    bool variance_is_given; /* the user has said whether it is known */
    bool estimates_variances;
    bool knots_are_few; /* the residuals have placed them, so there may be nothing left to smooth */

    bool stores_errors; /* else they serve only the tests */
    ErrorMethod errors;
    int64_t samples;        /* 0 for the default */
    int64_t stored_samples; /* all that there can be, if parts stand in for the points; else 0 */

    double tolerance;
    double memory; /* bytes for each rank */
    bool memory_is_given;
    bool only_sums; /* the equations are not solved */
    Method method;
} FitSettings;

/* For a fit that only sums its points. */
void settings_for_part(FitSettings *settings);

/* For one that has such sums, with this much noise, in place of points. */
Status settings_for_partial_normals(FitSettings *settings, bool variance_is_known, int64_t samples);

static inline bool choices_are_open(const Choices *choices)
{
    bool is_open = choices->rule != RULE_GIVEN || choices->bias || choices->shift;
    for (int k = 0; k < MAX_NAMED_TERMS; k++)
        is_open = is_open || choices->named[k];
    return is_open;
}

const char *rule_name(Rule rule);
const char *error_method_name(ErrorMethod method);

static inline bool settings_seek_blunders(const FitSettings *settings)
{
    return settings->loss != LOSS_SQUARES || settings->snoop_alpha > 0;
}

/* Whether the weights or the design follow the fit. */
static inline bool settings_reweight(const FitSettings *settings)
{
    return settings_seek_blunders(settings) || settings->estimates_variances || settings->terms.shift > 0;
}

/* Variance components make sigma0 1, which leaves nothing to test. */
static inline bool settings_test_model(const FitSettings *settings)
{
    return settings->variance_is_known && !settings->estimates_variances;
}
