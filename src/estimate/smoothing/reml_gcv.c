#include "estimate/smoothing/reml_gcv.h"

#include "base/core/memory.h"
#include "estimate/statistics/draws.h"
#include "estimate/statistics/errors.h"
#include "solve/inverse/selected_inversion.h"
#include "solve/term/cost.h"

#include <string.h>

enum { MOST_PROBES = 16 };
static const double PROBED_BYTES = 6e7; /* the probes times the size of the stencil */

static const double FIRST_TOLERANCE = 1e-5;
static const double STEP_TOLERANCE = 5e-3;
static const double PROBE_TOLERANCE = 1e-2;
static const double PRIOR_TOLERANCE = 1e-3;

/* The part of N that keeps P regular. A probe's solve is only as accurate as its largest directions allow. */
static const double TINY_IF_EXACT = 1e-9;
static const double TINY_IF_PROBED = 1e-6;
static const double TOLERABLE_ROUNDING = 1e-4;

static const double DIFFERENCE_STEP = 0.01;

static const Equations *equations_of(const RemlGcv *trials)
{
    return &trials->adjustment->data.equations;
}

Status reml_gcv_create(RemlGcv *trials, Adjustment *adjustment, const Choices *choices)
{
    const Equations *equations = &adjustment->data.equations;
    const Subdomain *subdomain = equations->subdomain;
    *trials = (RemlGcv){.adjustment = adjustment, .choices = choices};
    adjustment_drop_solver(adjustment);
    TRY(comm_agree(subdomain->comm, stencil_create(&trials->normal, subdomain)));
    stencil_combine(&trials->normal, 0, &equations->matrix, 1);
    if (errors_are_quick(adjustment))
        return DRAPE_OK;
    trials->probe_count = (int64_t)fmin(
        fmax(PROBED_BYTES / stencil_bytes(subdomain->space, subdomain->stencil_width), 1), MOST_PROBES);
    if (adjustment->data.partial)
        trials->probe_count = min64(trials->probe_count, adjustment->data.partial->rhs_count);
    /* Each probe is followed by its solution with the prior alone. */
    TRY(equations_new_vectors(equations, 2 * trials->probe_count, &trials->probes));
    SCOPED(draws_free)
    Draws draws = {.adjustment = adjustment, .drawn = DRAW_DATA, .count = trials->probe_count};
    const RhsSource random_rhs = draws_source(&draws);
    for (int64_t k = 0; k < trials->probe_count; k++)
        TRY(random_rhs.draw(random_rhs.context, k, trials->probes + 2 * k * equations->size));
    return DRAPE_OK;
}

static Status multiply_by_normal(const RemlGcv *trials, const double *x, double *y)
{
    Equations data_alone = *equations_of(trials);
    data_alone.matrix = trials->normal;
    return equations_multiply(&data_alone, x, y);
}

static Status take_reference(RemlGcv *trials)
{
    Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    TRY(equations_new_vectors(equations, 2, &trials->reference));
    double *gradient = trials->reference + equations->size;
    TRY(adjustment_measure(adjustment));
    trials->reference_wssr = adjustment->misfit.weighted_squares;
    TRY(multiply_by_normal(trials, adjustment->unknowns, gradient));
    for (int64_t i = 0; i < equations->size; i++) {
        trials->reference[i] = adjustment->unknowns[i];
        gradient[i] = equations->right_side[i] - gradient[i];
    }
    return DRAPE_OK;
}

/* From the change since the reference, in which the large z' W z does not occur. */
static Status find_wssr(const RemlGcv *trials, double *wssr)
{
    /* Without blunders it changes so only near the reference, and a scan for kappa goes far. */
    if (trials->choices->kappa && trials->adjustment->data.weighting.loss != LOSS_SQUARES) {
        TRY(adjustment_measure(trials->adjustment));
        *wssr = trials->adjustment->misfit.weighted_squares;
        return DRAPE_OK;
    }
    const Equations *equations = equations_of(trials);
    SCOPED_MEMORY double *change = NULL;
    TRY(equations_new_vectors(equations, 2, &change));
    double *product = change + equations->size;
    for (int64_t i = 0; i < equations->size; i++)
        change[i] = trials->adjustment->unknowns[i] - trials->reference[i];
    TRY(multiply_by_normal(trials, change, product));
    const double rise = equations_dot(equations, change, product) -
                        2 * equations_dot(equations, change, trials->reference + equations->size);
    *wssr = fmax(trials->reference_wssr + rise, 1e-10 * trials->reference_wssr);
    return DRAPE_OK;
}

static Status regularise(const RemlGcv *trials)
{
    stencil_combine(&equations_of(trials)->matrix, 0, &trials->normal, 1);
    return adjustment_regularise(trials->adjustment);
}

static Status solve(RemlGcv *trials)
{
    TRY(regularise(trials));
    TRY(adjustment_correct(trials->adjustment, trials->reference ? STEP_TOLERANCE : FIRST_TOLERANCE, 1));
    return trials->reference ? DRAPE_OK : take_reference(trials);
}

static Penalty penalty_alone(const RemlGcv *trials, PenaltyKind kind)
{
    Penalty alone = {0};
    alone.weights[kind] = trials->adjustment->penalty.weights[kind];
    return alone;
}

static bool is_chosen(const RemlGcv *trials, PenaltyKind kind)
{
    return trials->choices->penalties[kind] && trials->adjustment->penalty.weights[kind] > 0;
}

/* Adds `scale` x' P_j y for each chosen term. */
static Status add_forms(const RemlGcv *trials, const double *x, const double *y, double scale, double *forms)
{
    const Equations *equations = equations_of(trials);
    const Subdomain *subdomain = equations->subdomain;
    const LocalVector *local = &equations->product.x;
    SCOPED_MEMORY double *product = NULL;
    TRY(equations_new_vectors(equations, 1, &product));
    TRY(halo_exchange(&subdomain->ghosted, y, local->values));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const Penalty alone = penalty_alone(trials, kind);
        if (!is_chosen(trials, kind))
            continue;
        memset(product, 0, (size_t)equations->owned * sizeof *product);
        TRY(comm_agree(subdomain->comm, penalty_subtract_product(&alone, subdomain, local->values, product)));
        forms[kind] -= scale * equations_dot(equations, x, product);
    }
    return DRAPE_OK;
}

static double bias_dot(const Equations *equations, const double *x, const double *y)
{
    return kernels_active()->dot(x + equations->owned, y + equations->owned, equations->group_block.groups);
}

/* Adds `scale` trace(inverse P_j) for each chosen term. */
static Status add_traces(const RemlGcv *trials, const Stencil *inverse, double scale, double *traces)
{
    const Comm *comm = inverse->subdomain->comm;
    SCOPED(stencil_free) Stencil matrix = {0};
    TRY(comm_agree(comm, stencil_create(&matrix, inverse->subdomain)));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const Penalty alone = penalty_alone(trials, kind);
        if (!is_chosen(trials, kind))
            continue;
        stencil_clear(&matrix);
        TRY(comm_agree(comm, penalty_add(&alone, &matrix)));
        traces[kind] += scale * stencil_trace(inverse, &matrix);
    }
    return DRAPE_OK;
}

/* Puts P + tiny N in place of the adjustment's matrix. */
static Status form_prior(const RemlGcv *trials, double tiny)
{
    Adjustment *adjustment = trials->adjustment;
    const Stencil *matrix = &equations_of(trials)->matrix;
    Stiffness stiffness;
    TRY(diagnose_stiffness(matrix->subdomain, &adjustment->penalty, adjustment->data.weight_sum, &stiffness));
    adjustment_drop_solver(adjustment);
    stencil_combine(matrix, 0, &trials->normal, fmax(tiny, stiffness.rounding / TOLERABLE_ROUNDING));
    return adjustment_add_prior(adjustment, matrix);
}

static Status add_prior_traces(const RemlGcv *trials, double *traces)
{
    const Stencil *matrix = &equations_of(trials)->matrix;
    SCOPED(stencil_free) Stencil inverse = {0};
    TRY(form_prior(trials, TINY_IF_EXACT));
    TRY(comm_agree(matrix->subdomain->comm, stencil_create(&inverse, matrix->subdomain)));
    TRY(selected_inversion_add(matrix, &inverse));
    return add_traces(trials, &inverse, 1, traces);
}

static Status solve_probes_with_prior(const RemlGcv *trials)
{
    const Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED(solver_free) Solver solver = {0};
    TRY(form_prior(trials, TINY_IF_PROBED));
    TRY(solver_create(&solver, &equations->matrix, &adjustment->penalty, &adjustment->resources.solver));
    for (int64_t k = 0; k < trials->probe_count; k++) {
        double *probe = trials->probes + 2 * k * equations->size;
        Convergence convergence;
        TRY(solver_solve(&solver, probe, probe + equations->size, PRIOR_TOLERANCE, &convergence));
        TRY(require_convergence(&convergence));
    }
    return DRAPE_OK;
}

static Status probe_traces(const RemlGcv *trials, Trial *trial)
{
    const Equations *equations = equations_of(trials);
    const double share = 1 / (double)trials->probe_count;
    SCOPED_MEMORY double *x = NULL;
    TRY(equations_new_vectors(equations, 1, &x));
    for (int64_t k = 0; k < trials->probe_count; k++) {
        const double *probe = trials->probes + 2 * k * equations->size;
        Convergence convergence;
        TRY(block_system_solve(&trials->adjustment->system, probe, x, PROBE_TOLERANCE, &convergence));
        TRY(require_convergence(&convergence));
        trial->edf += share * equations_dot(equations, probe, x);
        trial->expected[WEIGHT_OF_BIASES] += share * bias_dot(equations, probe, x);
        TRY(add_forms(trials, x, trials->choices->rule == RULE_REML ? probe + equations->size : x, share,
                      trial->expected));
    }
    return DRAPE_OK;
}

/* The edf are what the regularisation leaves of the unknowns. */
static Status find_exact_traces(const RemlGcv *trials, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    SCOPED(stencil_free) Stencil prior = {0};
    TRY(errors_fold_exactly(adjustment, &cofactors));
    TRY(comm_agree(equations->subdomain->comm, stencil_create(&prior, equations->subdomain)));
    TRY(adjustment_add_prior(adjustment, &prior));
    for (int64_t g = 0; g < equations->group_block.groups; g++)
        trial->expected[WEIGHT_OF_BIASES] += 1 - adjustment->bias_weight * cofactors.bias_variances[g];
    trial->edf = space_size(equations->subdomain->space) - stencil_trace(&cofactors.folded, &prior) +
                 trial->expected[WEIGHT_OF_BIASES];
    return trials->choices->rule == RULE_REML ? add_traces(trials, &cofactors.folded, -1, trial->expected)
                                              : DRAPE_OK;
}

/* trace(Q P_j Q N) is how fast the edf fall with the logarithm of the weight. Leaves the edf one step up. */
static Status find_shifted_edf(const RemlGcv *trials, double *shifted)
{
    Penalty *penalty = &trials->adjustment->penalty;
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const double weight = penalty->weights[kind];
        Trial trial = {0};
        if (!is_chosen(trials, kind))
            continue;
        penalty->weights[kind] *= exp(DIFFERENCE_STEP);
        Status status = regularise(trials);
        if (status == DRAPE_OK)
            status = find_exact_traces(trials, &trial);
        penalty->weights[kind] = weight;
        TRY(status);
        shifted[kind] = trial.edf;
    }
    return DRAPE_OK;
}

/* P c is u - N c, but accurate only as the penalty's own product. */
static Status observe_for_gcv(const RemlGcv *trials, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED_MEMORY double *pull = NULL;
    TRY(equations_new_vectors(equations, 2, &pull));
    double *moved = pull + equations->size;
    if (adjustment_has_pseudo(adjustment))
        TRY(equations_multiply(&adjustment->pseudo.equations, adjustment->unknowns, moved));
    for (int64_t i = 0; i < equations->owned; i++) {
        pull[i] = adjustment->penalty.kappa * adjustment->prior;
        pull[i] +=
            adjustment_has_pseudo(adjustment) ? adjustment->pseudo.equations.right_side[i] - moved[i] : 0;
    }
    for (int64_t i = equations->owned; i < equations->size; i++)
        pull[i] = -adjustment->bias_weight * adjustment->unknowns[i];
    TRY(comm_agree(equations->subdomain->comm,
                   penalty_subtract_product(&adjustment->penalty, equations->subdomain,
                                            adjustment->local.values, pull)));
    Convergence convergence;
    TRY(block_system_solve(&adjustment->system, pull, moved, PRIOR_TOLERANCE, &convergence));
    TRY(require_convergence(&convergence));
    return add_forms(trials, moved, adjustment->unknowns, -1, trial->observed);
}

Status reml_gcv_trial(RemlGcv *trials, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const double *unknowns = adjustment->unknowns;
    const Rule rule = trials->choices->kappa ? RULE_GIVEN : trials->choices->rule;
    const bool is_exact = trials->probe_count == 0;
    double shifted[PENALTY_COUNT] = {0};
    *trial = (Trial){0};
    if (rule == RULE_REML)
        TRY(is_exact ? add_prior_traces(trials, trial->expected) : solve_probes_with_prior(trials));
    if (rule == RULE_GCV && is_exact)
        TRY(find_shifted_edf(trials, shifted));
    TRY(solve(trials));
    TRY(find_wssr(trials, &trial->wssr));
    TRY(is_exact ? find_exact_traces(trials, trial) : probe_traces(trials, trial));
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT && rule == RULE_GCV && is_exact; kind++)
        trial->expected[kind] = (trial->edf - shifted[kind]) / DIFFERENCE_STEP;
    trial->observed[WEIGHT_OF_BIASES] =
        adjustment->bias_weight * bias_dot(equations_of(trials), unknowns, unknowns);
    return rule == RULE_GCV ? observe_for_gcv(trials, trial)
                            : add_forms(trials, unknowns, unknowns, 1, trial->observed);
}

void reml_gcv_free(RemlGcv *trials)
{
    stencil_free(&trials->normal);
    memory_release(&trials->probes);
    memory_release(&trials->reference);
}
