#include "estimate/smoothing/exact_traces.h"

#include "estimate/statistics/errors.h"
#include "solve/inverse/selected_inversion.h"

#include <math.h>

static const double QUICK_SECONDS = 0.03;
static const double DIFFERENCE_STEP = 0.01;

bool exact_traces_are_quick(const Adjustment *adjustment)
{
    return errors_exact_seconds(adjustment) <= QUICK_SECONDS;
}

static bool is_chosen(const Adjustment *adjustment, const Choices *choices, PenaltyKind kind)
{
    return choices->penalties[kind] && adjustment->penalty.weights[kind] > 0;
}

/* The edf are what the regularisation leaves of the unknowns. */
static Status find_edf(Adjustment *adjustment, Cofactors *cofactors, double *edf, double *bias_edf)
{
    const Equations *equations = &adjustment->data.equations;
    SCOPED(stencil_free) Stencil prior = {0};
    TRY(errors_fold_exactly(adjustment, cofactors));
    TRY(comm_agree(equations->subdomain->comm, stencil_create(&prior, equations->subdomain)));
    TRY(adjustment_add_prior(adjustment, &prior));
    *bias_edf = 0;
    for (int64_t g = 0; g < equations->layout.groups.count; g++)
        *bias_edf += 1 - adjustment->bias_weight * cofactors->group_variances[g];
    *bias_edf = comm_sum(equations->subdomain->comm, *bias_edf);
    *edf = space_size(equations->subdomain->space) - stencil_trace(&cofactors->folded, &prior) + *bias_edf;
    return DRAPE_OK;
}

Status exact_traces_for_reml(Adjustment *adjustment, const Choices *choices, const Stencil *prior,
                             double *edf, double expected[WEIGHT_COUNT])
{
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    TRY(find_edf(adjustment, &cofactors, edf, &expected[WEIGHT_OF_BIASES]));
    if (prior == NULL)
        return DRAPE_OK;
    Stencil *difference = &cofactors.folded;
    stencil_combine(difference, -1, difference, 0);
    TRY(selected_inversion_add(prior, difference));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        if (is_chosen(adjustment, choices, kind))
            TRY(smoothing_weight_trace(adjustment, (int)kind, difference, &expected[kind]));
    return DRAPE_OK;
}

static Status find_edf_anew(Adjustment *adjustment, double *edf, double *bias_edf)
{
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    TRY(adjustment_regularise(adjustment));
    return find_edf(adjustment, &cofactors, edf, bias_edf);
}

/* trace(Q P_j Q N) is how fast the edf fall with the logarithm of the weight. */
Status exact_traces_for_gcv(Adjustment *adjustment, const Choices *choices, double *edf,
                            double expected[WEIGHT_COUNT])
{
    double shifted[PENALTY_COUNT] = {0};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const double weight = adjustment->penalty.weights[kind];
        if (!is_chosen(adjustment, choices, kind))
            continue;
        adjustment->penalty.weights[kind] *= exp(DIFFERENCE_STEP);
        const Status status = find_edf_anew(adjustment, &shifted[kind], &(double){0});
        adjustment->penalty.weights[kind] = weight;
        TRY(status);
    }
    TRY(find_edf_anew(adjustment, edf, &expected[WEIGHT_OF_BIASES]));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++)
        expected[kind] = (*edf - shifted[kind]) / DIFFERENCE_STEP;
    return DRAPE_OK;
}
