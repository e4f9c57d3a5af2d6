#include "estimate/smoothing/reml_gcv.h"

#include "base/core/memory.h"
#include "estimate/smoothing/exact_traces.h"
#include "estimate/statistics/draws.h"
#include "solve/term/cost.h"

#include <float.h>
#include <math.h>
#include <string.h>

enum { MOST_PROBES = 12 };
static const double PROBED_BYTES = 2e7; /* the probes times the size of the stencil */
static const double TOLERANCE = 2e-2;
static const double PRIOR_TOLERANCE = 2e-3;

/* The part of N that keeps P regular. A probe's solve is only as accurate as its largest directions allow. */
static const double TINY_IF_EXACT = 1e-9;
static const double TINY_IF_PROBED = 1e-6;
static const double TOLERABLE_ROUNDING = 1e-4;

/* The vectors of one trial. Each set has a column for each probe, and then one for each listed weight. */
typedef struct Columns {
    int weights[WEIGHT_COUNT];
    int weight_count;
    int64_t count;
    int64_t size;
    double *solutions;       /* Q times the right sides */
    double *prior_solutions; /* P^+ times the probes */
} Columns;

static void columns_free(Columns *columns)
{
    free(columns->solutions);
    free(columns->prior_solutions);
}

static Equations *equations_of(const RemlGcv *trials)
{
    return &trials->adjustment->data.equations;
}

Status reml_gcv_create(RemlGcv *trials, Adjustment *adjustment, const Choices *choices)
{
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const PartialNormals *partial = adjustment->data.partial;
    *trials = (RemlGcv){.adjustment = adjustment, .choices = *choices};
    if (!exact_traces_are_quick(adjustment)) {
        const double affordable = PROBED_BYTES / stencil_bytes(subdomain->space, subdomain->stencil_width);
        trials->probe_count = (int64_t)fmin(fmax(affordable, 1), MOST_PROBES);
    }
    if (adjustment_sum(adjustment))
        trials->probe_count = SUM_DATA_PROBES;
    if (partial)
        trials->probe_count = min64(trials->probe_count, partial->rhs_count);
    return DRAPE_OK;
}

Status reml_gcv_draw_probes(RemlGcv *trials)
{
    const Equations *equations = equations_of(trials);
    if (trials->right_sides)
        return DRAPE_OK;
    TRY(equations_new_vectors(equations, trials->probe_count + WEIGHT_OF_SHIFTS, &trials->right_sides));
    SCOPED(draws_free) Draws draws = draws_of(trials->adjustment, DRAW_DATA, trials->probe_count);
    const RhsSource random_rhs = draws_source(&draws);
    return rhs_source_draw(&random_rhs, 0, trials->probe_count, equations->layout.size, trials->right_sides);
}

void reml_gcv_forget_normal(RemlGcv *trials)
{
    memory_release(&trials->right_sides);
    memory_release(&trials->reference);
}

/* ---- The weighted squares of the residuals, without a pass over the points ---- */

Status reml_gcv_take_reference(RemlGcv *trials)
{
    const Adjustment *adjustment = trials->adjustment;
    Equations *equations = equations_of(trials);
    memory_release(&trials->reference);
    TRY(equations_new_vectors(equations, 2, &trials->reference));
    double *gradient = trials->reference + equations->layout.size;
    trials->reference_wssr = adjustment->misfit.weighted_squares;
    TRY(equations_multiply(equations, &equations->matrix, adjustment->unknowns, gradient));
    for (int64_t i = 0; i < equations->layout.size; i++) {
        trials->reference[i] = adjustment->unknowns[i];
        gradient[i] = equations->right_side[i] - gradient[i];
    }
    return DRAPE_OK;
}

/* From the change since the reference, in which the large z' W z does not occur. */
static Status find_wssr(RemlGcv *trials, double *wssr)
{
    if (trials->reference == NULL) {
        TRY(adjustment_measure(trials->adjustment));
        TRY(reml_gcv_take_reference(trials));
    }
    Equations *equations = equations_of(trials);
    const int64_t size = equations->layout.size;
    SCOPED_MEMORY double *change = NULL;
    TRY(equations_new_vectors(equations, 2, &change));
    double *product = change + size;
    for (int64_t i = 0; i < size; i++)
        change[i] = trials->adjustment->unknowns[i] - trials->reference[i];
    TRY(equations_multiply(equations, &equations->matrix, change, product));
    const double rise = equations_dot(equations, change, product) -
                        2 * equations_dot(equations, change, trials->reference + size);
    *wssr = fmax(trials->reference_wssr + rise, 1e-10 * trials->reference_wssr);
    return DRAPE_OK;
}

/* ---- The solves with P ---- */

/* The dimension of the null space of the only penalty that has a say, or NaN if that is not so simple. */
static double lone_penalty_nullity(const RemlGcv *trials, double tension_edf)
{
    const Adjustment *adjustment = trials->adjustment;
    const Space *space = adjustment_subdomain(adjustment)->space;
    const double *weights = adjustment->penalty.weights;
    if (trials->probe_count == 0 || space->timed || space->is_curve || adjustment->penalty.kappa > 0 ||
        adjustment_has_pseudo(adjustment))
        return NAN;
    if (weights[PENALTY_TENSION] == 0)
        return 1 + space->count;
    return weights[PENALTY_SPACE] == 0 ? 1 : 1 + tension_edf;
}

static Status form_prior(RemlGcv *trials)
{
    const Adjustment *adjustment = trials->adjustment;
    const Subdomain *subdomain = adjustment_subdomain(adjustment);
    const double strength = fmin(adjustment->stiffness.rounding / DBL_EPSILON, 1); /* of P beside N */
    const double tiny = trials->probe_count == 0 ? TINY_IF_EXACT : TINY_IF_PROBED * strength;
    if (trials->prior.storage == NULL)
        TRY(comm_agree(subdomain->comm, stencil_create(&trials->prior, subdomain)));
    stencil_combine(&trials->prior, 0, &equations_of(trials)->matrix,
                    fmax(tiny, adjustment->stiffness.rounding / TOLERABLE_ROUNDING));
    return adjustment_add_prior(adjustment, &trials->prior);
}

/* Where memory is short, the two solvers take turns. */
static Status solve_with_prior(RemlGcv *trials, Columns *columns)
{
    Adjustment *adjustment = trials->adjustment;
    const bool takes_turns = !adjustment->resources.has_room_for_two_solvers;
    if (takes_turns)
        adjustment_drop_solver(adjustment);
    TRY(equations_new_vectors(equations_of(trials), trials->probe_count, &columns->prior_solutions));
    TRY(solver_update(&trials->prior_solver, &trials->prior, &adjustment->penalty,
                      &adjustment->resources.solver));
    Solve solve = {.columns = trials->probe_count,
                   .stride = columns->size,
                   .b = trials->right_sides,
                   .x = columns->prior_solutions,
                   .tolerance = PRIOR_TOLERANCE};
    TRY(solver_solve(&trials->prior_solver, &solve));
    TRY(require_convergence(&solve.convergence));
    if (!takes_turns)
        return DRAPE_OK;
    solver_free(&trials->prior_solver);
    return adjustment_regularise(adjustment);
}

/* ---- The figures ---- */

static double *weight_column(const RemlGcv *trials, const Columns *columns, double *vectors, int k)
{
    return vectors + (trials->probe_count + k) * columns->size;
}

/* Lists the weights that get figures, and makes P_j c their right sides. */
static Status list_weights(RemlGcv *trials, double tension_edf, Columns *columns, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    for (int j = 0; j < WEIGHT_COUNT; j++) {
        const bool is_left_out = j == PENALTY_TENSION && !isnan(tension_edf);
        if (!smoothing_weight_is_chosen(&trials->choices, j) || *smoothing_weight(adjustment, j) == 0 ||
            is_left_out)
            continue;
        double *product = weight_column(trials, columns, trials->right_sides, columns->weight_count);
        TRY(smoothing_weight_multiply(adjustment, j, adjustment->unknowns, product));
        trial->observed[j] = equations_dot(equations_of(trials), adjustment->unknowns, product);
        columns->weights[columns->weight_count++] = j;
    }
    return DRAPE_OK;
}

static double bias_dot(const Equations *equations, const double *x, const double *y)
{
    const Span groups = equations->layout.groups;
    return comm_sum(equations->subdomain->comm,
                    kernels_active()->dot(span_of(groups, x), span_of(groups, y), groups.count));
}

/* A probe z has the covariance N, so z' Q z estimates the edf. `partners` are P^+ z for REML, and Q z for
 * GCV. Without them, the lone penalty has all the edf of the spline that its null space leaves. */
static Status add_probed_traces(RemlGcv *trials, const Columns *columns, const double *partners,
                                double nullity, Trial *trial)
{
    const Equations *equations = equations_of(trials);
    const double share = 1 / (double)trials->probe_count;
    SCOPED_MEMORY double *product = NULL;
    TRY(equations_new_vectors(equations, 1, &product));
    for (int64_t probe = 0; probe < trials->probe_count; probe++) {
        const int64_t first = probe * columns->size;
        const double *x = columns->solutions + first;
        const double edf = equations_dot(equations, trials->right_sides + first, x);
        const double bias_edf = bias_dot(equations, trials->right_sides + first, x);
        trial->edf += share * edf;
        for (int k = 0; k < columns->weight_count; k++) {
            const int j = columns->weights[k];
            double expected = j == WEIGHT_OF_BIASES ? bias_edf : edf - bias_edf - nullity;
            if (j != WEIGHT_OF_BIASES && partners) {
                TRY(smoothing_weight_multiply(trials->adjustment, j, x, product));
                expected = equations_dot(equations, partners + first, product);
            }
            trial->expected[j] += share * expected;
        }
    }
    return DRAPE_OK;
}

static void find_information(const RemlGcv *trials, const Columns *columns, Trial *trial)
{
    for (int k = 0; k < columns->weight_count; k++) {
        const int i = columns->weights[k];
        const double *pull = weight_column(trials, columns, trials->right_sides, k);
        for (int l = 0; l <= k; l++) {
            const int j = columns->weights[l];
            const double *solution = weight_column(trials, columns, columns->solutions, l);
            trial->information[i][j] = -equations_dot(equations_of(trials), pull, solution);
            trial->information[j][i] = trial->information[i][j];
        }
        trial->information[i][i] += trial->observed[i];
    }
    trial->has_information = true;
}

/* P c is u - N c, but accurate only as the penalty's own product. */
static Status observe_for_gcv(RemlGcv *trials, const Columns *columns, Trial *trial)
{
    Adjustment *adjustment = trials->adjustment;
    const Equations *equations = equations_of(trials);
    SCOPED_MEMORY double *gradient = NULL;
    TRY(equations_new_vectors(equations, 2, &gradient));
    Solve solve = solve_of_vector(gradient, gradient + columns->size, PRIOR_TOLERANCE);
    TRY(adjustment_prior_gradient(adjustment, gradient));
    TRY(block_system_solve(&adjustment->system, &solve));
    for (int k = 0; k < columns->weight_count; k++) {
        if (columns->weights[k] != WEIGHT_OF_BIASES)
            trial->observed[columns->weights[k]] =
                -equations_dot(equations, solve.x, weight_column(trials, columns, trials->right_sides, k));
    }
    return require_convergence(&solve.convergence);
}

static Status solve_columns(RemlGcv *trials, Columns *columns)
{
    if (columns->count == 0)
        return DRAPE_OK;
    TRY(equations_new_vectors(equations_of(trials), columns->count, &columns->solutions));
    Solve solve = {.columns = columns->count,
                   .stride = columns->size,
                   .b = trials->right_sides,
                   .x = columns->solutions,
                   .tolerance = TOLERANCE,
                   .norm = NORM_OF_ENERGY};
    TRY(block_system_solve(&trials->adjustment->system, &solve));
    return require_convergence(&solve.convergence);
}

static Status try_gcv(RemlGcv *trials, Columns *columns, Trial *trial)
{
    columns->count = trials->probe_count;
    TRY(observe_for_gcv(trials, columns, trial));
    if (trials->probe_count == 0)
        return exact_traces_for_gcv(trials->adjustment, &trials->choices, &trial->edf, trial->expected);
    TRY(solve_columns(trials, columns));
    return add_probed_traces(trials, columns, columns->solutions, NAN, trial);
}

static Status try_reml(RemlGcv *trials, double tension_edf, Columns *columns, Trial *trial)
{
    const double nullity = lone_penalty_nullity(trials, tension_edf);
    const bool chooses_penalties = columns->weight_count > 0 && columns->weights[0] != WEIGHT_OF_BIASES;
    const bool needs_prior = chooses_penalties && isnan(nullity);
    columns->count = trials->probe_count + columns->weight_count;
    TRY(solve_columns(trials, columns));
    find_information(trials, columns, trial);
    if (needs_prior)
        TRY(form_prior(trials));
    if (needs_prior && trials->probe_count > 0)
        TRY(solve_with_prior(trials, columns));
    if (trials->probe_count > 0)
        return add_probed_traces(trials, columns, columns->prior_solutions, nullity, trial);
    return exact_traces_for_reml(trials->adjustment, &trials->choices, needs_prior ? &trials->prior : NULL,
                                 &trial->edf, trial->expected);
}

Status reml_gcv_trial(RemlGcv *trials, double tension_edf, Trial *trial)
{
    SCOPED(columns_free) Columns columns = {.size = equations_of(trials)->layout.size};
    *trial = (Trial){0};
    TRY(reml_gcv_draw_probes(trials));
    TRY(find_wssr(trials, &trial->wssr));
    if (adjustment_sum(trials->adjustment))
        return sum_reml_trial(&trials->sum, trials->adjustment, &trials->choices, trials->right_sides,
                              &trial->edf, trial->observed, trial->expected);
    TRY(list_weights(trials, tension_edf, &columns, trial));
    const bool by_gcv = trials->choices.rule == RULE_GCV && !trials->choices.kappa;
    return by_gcv ? try_gcv(trials, &columns, trial) : try_reml(trials, tension_edf, &columns, trial);
}

void reml_gcv_free(RemlGcv *trials)
{
    reml_gcv_forget_normal(trials);
    solver_free(&trials->prior_solver);
    stencil_free(&trials->prior);
    sum_reml_free(&trials->sum);
}
