#include "estimate/trial.h"

#include "base/memory.h"
#include "estimate/draws.h"
#include "estimate/errors.h"
#include "solve/cost.h"
#include "solve/inverse.h"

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

static const Equations *equations_of(const Trials *trials)
{
    return &trials->adjustment->data.equations;
}

Status trials_create(Trials *trials, Adjustment *adjustment, const Choices *choices)
{
    const Equations *equations = &adjustment->data.equations;
    const Patch *patch = equations->patch;
    *trials = (Trials){.adjustment = adjustment, .choices = choices};
    adjustment_drop_solver(adjustment);
    TRY(team_agree(patch->team, stencil_create(&trials->normal, patch)));
    stencil_combine(&trials->normal, 0, &equations->matrix, 1);
    if (errors_are_quick(adjustment))
        return DRAPE_OK;
    trials->probe_count =
        (int64_t)fmin(fmax(PROBED_BYTES / stencil_bytes(patch->space, patch->reach), 1), MOST_PROBES);
    if (adjustment->data.sums)
        trials->probe_count = min64(trials->probe_count, adjustment->data.sums->noise_count);
    /* Each probe is followed by its solution with the prior alone. */
    TRY(equations_new_vectors(equations, 2 * trials->probe_count, &trials->probes));
    SCOPED(draws_free)
    Draws draws = {.adjustment = adjustment, .drawn = DRAW_DATA, .count = trials->probe_count};
    const NoiseSource noise = draws_source(&draws);
    for (int64_t k = 0; k < trials->probe_count; k++)
        TRY(noise.draw(noise.context, k, trials->probes + 2 * k * equations->size));
    return DRAPE_OK;
}

static Status multiply_by_normal(const Trials *trials, const double *x, double *y)
{
    Equations data_alone = *equations_of(trials);
    data_alone.matrix = trials->normal;
    return equations_multiply(&data_alone, x, y);
}

static Status take_reference(Trials *trials)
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
static Status find_wssr(const Trials *trials, double *wssr)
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

static Status regularise(const Trials *trials)
{
    stencil_combine(&equations_of(trials)->matrix, 0, &trials->normal, 1);
    return adjustment_regularise(trials->adjustment);
}

static Status solve(Trials *trials)
{
    TRY(regularise(trials));
    TRY(adjustment_correct(trials->adjustment, trials->reference ? STEP_TOLERANCE : FIRST_TOLERANCE, 1));
    return trials->reference ? DRAPE_OK : take_reference(trials);
}

static Penalty term_alone(const Trials *trials, Term term)
{
    Penalty alone = {0};
    alone.weights[term] = trials->adjustment->penalty.weights[term];
    return alone;
}

static bool is_chosen(const Trials *trials, Term term)
{
    return trials->choices->terms[term] && trials->adjustment->penalty.weights[term] > 0;
}

/* Adds `scale` x' P_j y for each chosen term. */
static Status add_forms(const Trials *trials, const double *x, const double *y, double scale, double *forms)
{
    const Equations *equations = equations_of(trials);
    const Patch *patch = equations->patch;
    const LocalVector *local = &equations->product.x;
    SCOPED_MEMORY double *product = NULL;
    TRY(equations_new_vectors(equations, 1, &product));
    TRY(window_fill(&patch->window, y, local->values));
    for (Term term = 0; term < TERM_COUNT; term++) {
        const Penalty alone = term_alone(trials, term);
        if (!is_chosen(trials, term))
            continue;
        memset(product, 0, (size_t)equations->owned * sizeof *product);
        TRY(team_agree(patch->team, penalty_subtract_product(&alone, patch, local->values, product)));
        forms[term] -= scale * equations_dot(equations, x, product);
    }
    return DRAPE_OK;
}

static double bias_dot(const Equations *equations, const double *x, const double *y)
{
    return kernels_active()->dot(x + equations->owned, y + equations->owned, equations->border.groups);
}

/* Adds `scale` trace(inverse P_j) for each chosen term. */
static Status add_traces(const Trials *trials, const Stencil *inverse, double scale, double *traces)
{
    const Team *team = inverse->patch->team;
    SCOPED(stencil_free) Stencil matrix = {0};
    TRY(team_agree(team, stencil_create(&matrix, inverse->patch)));
    for (Term term = 0; term < TERM_COUNT; term++) {
        const Penalty alone = term_alone(trials, term);
        if (!is_chosen(trials, term))
            continue;
        stencil_clear(&matrix);
        TRY(team_agree(team, penalty_add(&alone, &matrix)));
        traces[term] += scale * stencil_trace(inverse, &matrix);
    }
    return DRAPE_OK;
}

/* Puts P + tiny N in place of the adjustment's matrix. */
static Status form_prior(const Trials *trials, double tiny)
{
    Adjustment *adjustment = trials->adjustment;
    const Stencil *matrix = &equations_of(trials)->matrix;
    Stiffness stiffness;
    TRY(diagnose_stiffness(matrix->patch, &adjustment->penalty, adjustment->data.weight_sum, &stiffness));
    adjustment_drop_solver(adjustment);
    stencil_combine(matrix, 0, &trials->normal, fmax(tiny, stiffness.rounding / TOLERABLE_ROUNDING));
    return adjustment_add_prior(adjustment, matrix);
}

static Status add_prior_traces(const Trials *trials, double *traces)
{
    const Stencil *matrix = &equations_of(trials)->matrix;
    SCOPED(stencil_free) Stencil inverse = {0};
    TRY(form_prior(trials, TINY_IF_EXACT));
    TRY(team_agree(matrix->patch->team, stencil_create(&inverse, matrix->patch)));
    TRY(inverse_add(matrix, &inverse));
    return add_traces(trials, &inverse, 1, traces);
}

static Status solve_probes_with_prior(const Trials *trials)
{
    const Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED(solver_free) Solver solver = {0};
    TRY(form_prior(trials, TINY_IF_PROBED));
    TRY(solver_create(&solver, &equations->matrix, &adjustment->penalty, &adjustment->budget.solver));
    for (int64_t k = 0; k < trials->probe_count; k++) {
        double *probe = trials->probes + 2 * k * equations->size;
        Convergence convergence;
        TRY(solver_solve(&solver, probe, probe + equations->size, PRIOR_TOLERANCE, &convergence));
        TRY(require_convergence(&convergence));
    }
    return DRAPE_OK;
}

static Status probe_traces(const Trials *trials, Trial *trial)
{
    const Equations *equations = equations_of(trials);
    const double share = 1 / (double)trials->probe_count;
    SCOPED_MEMORY double *x = NULL;
    TRY(equations_new_vectors(equations, 1, &x));
    for (int64_t k = 0; k < trials->probe_count; k++) {
        const double *probe = trials->probes + 2 * k * equations->size;
        Convergence convergence;
        TRY(system_solve(&trials->adjustment->system, probe, x, PROBE_TOLERANCE, &convergence));
        TRY(require_convergence(&convergence));
        trial->edf += share * equations_dot(equations, probe, x);
        trial->expected[WEIGHT_OF_BIASES] += share * bias_dot(equations, probe, x);
        TRY(add_forms(trials, x, trials->choices->rule == RULE_REML ? probe + equations->size : x, share,
                      trial->expected));
    }
    return DRAPE_OK;
}

/* The edf are what the regularisation leaves of the unknowns. */
static Status find_exact_traces(const Trials *trials, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED(cofactors_free) Cofactors cofactors = {0};
    SCOPED(stencil_free) Stencil prior = {0};
    TRY(errors_fold_exactly(adjustment, &cofactors));
    TRY(team_agree(equations->patch->team, stencil_create(&prior, equations->patch)));
    TRY(adjustment_add_prior(adjustment, &prior));
    for (int64_t g = 0; g < equations->border.groups; g++)
        trial->expected[WEIGHT_OF_BIASES] += 1 - adjustment->bias_weight * cofactors.bias_variances[g];
    trial->edf = space_size(equations->patch->space) - stencil_trace(&cofactors.folded, &prior) +
                 trial->expected[WEIGHT_OF_BIASES];
    return trials->choices->rule == RULE_REML ? add_traces(trials, &cofactors.folded, -1, trial->expected)
                                              : DRAPE_OK;
}

/* trace(Q P_j Q N) is how fast the edf fall with the logarithm of the weight. Leaves the edf one step up. */
static Status find_shifted_edf(const Trials *trials, double *shifted)
{
    Penalty *penalty = &trials->adjustment->penalty;
    for (Term term = 0; term < TERM_COUNT; term++) {
        const double weight = penalty->weights[term];
        Trial trial = {0};
        if (!is_chosen(trials, term))
            continue;
        penalty->weights[term] *= exp(DIFFERENCE_STEP);
        Status status = regularise(trials);
        if (status == DRAPE_OK)
            status = find_exact_traces(trials, &trial);
        penalty->weights[term] = weight;
        TRY(status);
        shifted[term] = trial.edf;
    }
    return DRAPE_OK;
}

/* P c is u - N c, but accurate only as the penalty's own product. */
static Status observe_for_gcv(const Trials *trials, Trial *trial)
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
    TRY(team_agree(equations->patch->team, penalty_subtract_product(&adjustment->penalty, equations->patch,
                                                                    adjustment->local.values, pull)));
    Convergence convergence;
    TRY(system_solve(&adjustment->system, pull, moved, PRIOR_TOLERANCE, &convergence));
    TRY(require_convergence(&convergence));
    return add_forms(trials, moved, adjustment->unknowns, -1, trial->observed);
}

Status trials_run(Trials *trials, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const double *unknowns = adjustment->unknowns;
    const Rule rule = trials->choices->kappa ? RULE_GIVEN : trials->choices->rule;
    const bool is_exact = trials->probe_count == 0;
    double shifted[TERM_COUNT] = {0};
    *trial = (Trial){0};
    if (rule == RULE_REML)
        TRY(is_exact ? add_prior_traces(trials, trial->expected) : solve_probes_with_prior(trials));
    if (rule == RULE_GCV && is_exact)
        TRY(find_shifted_edf(trials, shifted));
    TRY(solve(trials));
    TRY(find_wssr(trials, &trial->wssr));
    TRY(is_exact ? find_exact_traces(trials, trial) : probe_traces(trials, trial));
    for (Term term = 0; term < TERM_COUNT && rule == RULE_GCV && is_exact; term++)
        trial->expected[term] = (trial->edf - shifted[term]) / DIFFERENCE_STEP;
    trial->observed[WEIGHT_OF_BIASES] =
        adjustment->bias_weight * bias_dot(equations_of(trials), unknowns, unknowns);
    return rule == RULE_GCV ? observe_for_gcv(trials, trial)
                            : add_forms(trials, unknowns, unknowns, 1, trial->observed);
}

void trials_free(Trials *trials)
{
    stencil_free(&trials->normal);
    memory_release(&trials->probes);
    memory_release(&trials->reference);
}
