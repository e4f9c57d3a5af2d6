#include "estimate/smoothing/sum_reml.h"

#include "base/core/memory.h"
#include "estimate/statistics/draws.h"

#include <math.h>
#include <string.h>

/* The dimension of the planes, which `space` leaves free. */

static const double TOLERANCE = 4e-3;
static const double PRIOR_TOLERANCE = 1e-3;
static const double TINY = 1e-7;

typedef struct Probes {
    Adjustment *adjustment;
    const Choices *choices;
    int64_t size;
    double *right_sides;
    double *solutions;
    double *prior_solutions; /* P^+ z, for the data probes */
    double *spare;
} Probes;

static double term_dot(const Adjustment *adjustment, int term, const double *x, const double *y)
{
    const Span span = adjustment->sum.design.layout.terms[term];
    return comm_sum(adjustment_subdomain(adjustment)->comm,
                    kernels_active()->dot(span_of(span, x), span_of(span, y), span.count));
}

/* The probes have the same signs in every trial, so only a correction of their last solutions is solved for.
 * Each residual is scaled to the size of its solution. `room` holds two blocks. */
static Status correct_solutions(const Probes *probes, double *room)
{
    BlockSystem *system = &probes->adjustment->system;
    const int64_t size = probes->size;
    double scales[BLOCK_WIDTH];
    Solve solve = {.columns = BLOCK_WIDTH,
                   .stride = size,
                   .b = room,
                   .x = room + BLOCK_WIDTH * size,
                   .tolerance = TOLERANCE,
                   .norm = NORM_OF_ENERGY,
                   .is_absolute = true};
    for (int64_t p = 0; p < BLOCK_WIDTH; p++) {
        const double *b = probes->right_sides + p * size;
        const double *x = probes->solutions + p * size;
        scales[p] = sqrt(fmax(equations_dot(system->equations, b, x), 1));
        TRY(block_system_residual(system, b, x, room + p * size));
        for (int64_t i = 0; i < size; i++)
            room[p * size + i] /= scales[p];
    }
    TRY(block_system_solve(system, &solve));
    for (int64_t p = 0; p < BLOCK_WIDTH; p++)
        kernels_active()->combine(probes->solutions + p * size, solve.x + p * size, 0, &scales[p], 1, size);
    return require_convergence(&solve.convergence);
}

static Status solve_probes(const Probes *probes, bool is_first)
{
    BlockSystem *system = &probes->adjustment->system;
    if (!is_first) {
        SCOPED_MEMORY double *room = NULL;
        TRY(equations_new_vectors(system->equations, 2 * (int64_t)BLOCK_WIDTH, &room));
        return correct_solutions(probes, room);
    }
    Solve solve = {.columns = BLOCK_WIDTH,
                   .stride = probes->size,
                   .b = probes->right_sides,
                   .x = probes->solutions,
                   .tolerance = TOLERANCE,
                   .norm = NORM_OF_ENERGY};
    TRY(block_system_solve(system, &solve));
    return require_convergence(&solve.convergence);
}

static Status draw_prior_probes(const Probes *probes)
{
    const Terms *terms = probes->adjustment->sum.design.terms;
    for (int64_t p = SUM_DATA_PROBES; p < BLOCK_WIDTH; p++) {
        double *probe =
            memset(probes->right_sides + p * probes->size, 0, (size_t)probes->size * sizeof(double));
        for (int k = 1; k < terms->count; k++)
            if (terms->items[k].weight >= 0)
                TRY(draws_add_penalty(probes->adjustment, k, p, probe));
        draws_add_group_priors(probes->adjustment, p, probe);
    }
    return DRAPE_OK;
}

/* ---- The four penalties ---- */

static Status prepare_prior(SumReml *trials, const Adjustment *adjustment, int term)
{
    const Solver *whole = adjustment->system.schwarz.solvers[term];
    const Comm *comm = whole->stencil->subdomain->comm;
    const Prior prior = adjustment_prior(adjustment);
    Stencil *matrix = &trials->priors[term];
    if (matrix->storage == NULL)
        TRY(comm_agree(comm, stencil_create(matrix, whole->stencil->subdomain)));
    const double tiny = term == 0 ? fmax(TINY, 1e4 * adjustment->stiffness.rounding) : TINY;
    stencil_combine(matrix, 0, whole->stencil, tiny);
    TRY(comm_agree(comm, penalty_add(&prior.penalties[term], matrix)));
    return solver_update(&trials->solvers[term], matrix, &whole->penalty, &whole->plan);
}

/* The penalties of the change leave all that is constant in time free, and the constraint takes that out of
 * z. */
static Status solve_with_prior(SumReml *trials, const Probes *probes, int term)
{
    Adjustment *adjustment = probes->adjustment;
    const SumDesign *design = &adjustment->sum.design;
    const Span span = design->layout.terms[term];
    Solve solve = {.columns = SUM_DATA_PROBES,
                   .stride = probes->size,
                   .b = span_of(span, probes->right_sides),
                   .x = span_in(span, probes->prior_solutions),
                   .tolerance = PRIOR_TOLERANCE};
    for (int64_t p = 0; p < SUM_DATA_PROBES && term == 0 && design->terms->has_surface; p++) {
        TRY(epoch_constraint_restrict(&adjustment->system.schwarz.epoch, 1,
                                      probes->right_sides + p * probes->size, NULL,
                                      probes->spare + p * probes->size));
        solve.b = probes->spare;
    }
    TRY(prepare_prior(trials, adjustment, term));
    TRY(solver_solve(&trials->solvers[term], &solve));
    return require_convergence(&solve.convergence);
}

static Status add_penalty(const Probes *probes, PenaltyKind kind, double *observed, double *expected)
{
    Adjustment *adjustment = probes->adjustment;
    const int term = smoothing_weight_term(adjustment, kind);
    TRY(smoothing_weight_multiply(adjustment, (int)kind, adjustment->unknowns, probes->spare));
    *observed += term_dot(adjustment, term, adjustment->unknowns, probes->spare);
    for (int64_t p = 0; p < SUM_DATA_PROBES; p++) {
        TRY(smoothing_weight_multiply(adjustment, (int)kind, probes->solutions + p * probes->size,
                                      probes->spare));
        *expected += term_dot(adjustment, term, probes->prior_solutions + p * probes->size, probes->spare) /
                     SUM_DATA_PROBES;
    }
    return DRAPE_OK;
}

static Status add_penalties(SumReml *trials, const Probes *probes, double *observed, double *expected)
{
    bool is_solved[SURFACE_TERM + 1] = {false};
    for (PenaltyKind kind = 0; kind < PENALTY_COUNT; kind++) {
        const int term = smoothing_weight_term(probes->adjustment, kind);
        if (!probes->choices->penalties[kind] || probes->adjustment->penalty.weights[kind] == 0)
            continue;
        if (!is_solved[term])
            TRY(solve_with_prior(trials, probes, term));
        is_solved[term] = true;
        TRY(add_penalty(probes, kind, &observed[kind], &expected[kind]));
    }
    return DRAPE_OK;
}

/* ---- The weights that are alone in their blocks ---- */

static Status add_named_term(const Probes *probes, int term, double *observed, double *expected)
{
    Adjustment *adjustment = probes->adjustment;
    const SplineBlock *spline = &adjustment->sum.design.splines[term];
    const Prior prior = adjustment_prior(adjustment);
    const Span span = adjustment->sum.design.layout.terms[term];
    memset(probes->spare, 0, (size_t)probes->size * sizeof(double));
    TRY(comm_agree(spline->subdomain->comm,
                   penalty_subtract_product(&prior.penalties[term], spline->subdomain,
                                            adjustment->local_terms + spline->start,
                                            span_in(span, probes->spare))));
    *observed -= term_dot(adjustment, term, adjustment->unknowns, probes->spare);
    const Space *space = &spline->term->space;
    const int thin_plate_nullity = 1 + (space->axes[0].size > 1) + (space->axes[1].size > 1);
    *expected += space_size(space) - thin_plate_nullity;
    for (int64_t p = SUM_DATA_PROBES; p < BLOCK_WIDTH; p++) {
        *expected -= term_dot(adjustment, term, probes->right_sides + p * probes->size,
                              probes->solutions + p * probes->size) /
                     SUM_PRIOR_PROBES;
    }
    return DRAPE_OK;
}

static void add_groups(const Probes *probes, double *observed, double *expected)
{
    const Equations *equations = &probes->adjustment->data.equations;
    const Prior prior = adjustment_prior(probes->adjustment);
    double own[2][WEIGHT_COUNT] = {{0}};
    for (int64_t u = 0; u < equations->layout.groups.count; u++) {
        const int64_t place = equations->layout.groups.start + u;
        const int64_t kind = u % equations->groups.unknowns;
        const int j = kind == 0 && probes->adjustment->bias_weight > 0 ? WEIGHT_OF_BIASES : WEIGHT_OF_SHIFTS;
        const double unknown = probes->adjustment->unknowns[place];
        own[0][j] += prior.group_weights[kind] * unknown * unknown;
        own[1][j] += 1;
        for (int64_t p = SUM_DATA_PROBES; p < BLOCK_WIDTH; p++)
            own[1][j] -= probes->right_sides[p * probes->size + place] *
                         probes->solutions[p * probes->size + place] / SUM_PRIOR_PROBES;
    }
    comm_sum_all(equations->subdomain->comm, (double *)own, 2 * (int64_t)WEIGHT_COUNT);
    for (int j = WEIGHT_OF_BIASES; j <= WEIGHT_OF_SHIFTS; j++) {
        observed[j] += own[0][j];
        expected[j] += own[1][j];
    }
}

Status sum_reml_trial(SumReml *trials, Adjustment *adjustment, const Choices *choices, double *right_sides,
                      double *edf, double observed[WEIGHT_COUNT], double expected[WEIGHT_COUNT])
{
    const Equations *equations = &adjustment->data.equations;
    const Terms *terms = adjustment->sum.design.terms;
    const int64_t size = equations->layout.size;
    SCOPED_MEMORY double *vectors = NULL;
    const bool is_first = trials->solutions == NULL;
    if (is_first)
        TRY(equations_new_vectors(equations, BLOCK_WIDTH, &trials->solutions));
    TRY(equations_new_vectors(equations, 2 * (int64_t)SUM_DATA_PROBES, &vectors));
    const Probes probes = {
        adjustment, choices, size, right_sides, trials->solutions, vectors, vectors + size * SUM_DATA_PROBES};
    TRY(draw_prior_probes(&probes));
    TRY(solve_probes(&probes, is_first));
    for (int64_t p = 0; p < SUM_DATA_PROBES; p++)
        *edf +=
            equations_dot(equations, right_sides + p * size, probes.solutions + p * size) / SUM_DATA_PROBES;
    for (int k = 1; k < terms->count; k++) {
        const int j = WEIGHT_OF_NAMED + terms->items[k].weight;
        if (terms->items[k].weight >= 0 && smoothing_weight_is_chosen(choices, j))
            TRY(add_named_term(&probes, k, &observed[j], &expected[j]));
    }
    add_groups(&probes, observed, expected);
    return add_penalties(trials, &probes, observed, expected);
}

void sum_reml_free(SumReml *trials)
{
    memory_release(&trials->solutions);
    for (int k = 0; k <= SURFACE_TERM; k++) {
        solver_free(&trials->solvers[k]);
        stencil_free(&trials->priors[k]);
    }
}
