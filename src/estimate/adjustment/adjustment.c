#include "estimate/adjustment/adjustment.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "points/used_groups.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

enum { MOST_REFINEMENTS = 30, MOST_CORRECTIONS = 3 };
static const double LONG_SOLVE = 1e-6; /* its tolerance */
static const double NEGLIGIBLE_CORRECTION = 1e-11;
static const double NOTABLE_CORRECTION = 1e-6;
static const double UNACCEPTABLE_CORRECTION = 1e-4;
static const double NOTABLE_STIFFNESS = 1e-13;

/* Points that move may come to any rank. */
static Status create_observations(Adjustment *adjustment, PointStore *store, const Subdomain *subdomain,
                                  const Terms *terms)
{
    const GroupSettings groups = {adjustment->bias_weight > 0, adjustment->shift_weight > 0};
    SCOPED(key_table_free) KeyTable present = {0};
    GroupCensus census = {.unknowns = group_settings_unknowns(&groups)};
    census.count = census.unknowns > 0 ? store->groups.count : 0;
    if (census.count > 0 && subdomain->comm->size > 1 && !point_store_moves(store)) {
        TRY(find_present_groups(store, &present));
        census.present = &present;
    }
    if (terms)
        TRY(sum_equations_create(&adjustment->sum, terms, subdomain, &groups));
    return observations_create(&adjustment->data, store, subdomain, &census, terms ? &adjustment->sum : NULL);
}

static Status allocate_local_fit(Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    TRY(ALLOCATE(adjustment->local_terms, adjustment->sum.design.local_size));
    TRY(ALLOCATE(adjustment->local_groups, group_domain_local_size(&equations->groups)));
    return local_vector_create(&adjustment->local, equations->subdomain);
}

Status adjustment_create(Adjustment *adjustment, PointStore *store, const Subdomain *subdomain,
                         const AdjustmentSettings *settings)
{
    *adjustment = (Adjustment){.frame = settings->frame,
                               .checkpoint = settings->checkpoint,
                               .resources = settings->resources,
                               .penalty = settings->penalty,
                               .prior = settings->prior,
                               .bias_weight = settings->bias_weight,
                               .shift_weight = settings->shift_weight,
                               .points = store->summary.row_counts.points};
    memcpy(adjustment->named_weights, settings->named_weights, sizeof adjustment->named_weights);
    TRY(create_observations(adjustment, store, subdomain, settings->terms));
    adjustment->system =
        block_system_of(&adjustment->data.equations, &adjustment->matrix, &(BlockSettings){0});
    TRY(equations_new_vectors(&adjustment->data.equations, 1, &adjustment->unknowns));
    return comm_agree(subdomain->comm, allocate_local_fit(adjustment));
}

LocalFit adjustment_local_fit(const Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    return (LocalFit){.coefficients = adjustment->local.values,
                      .sum = adjustment_sum(adjustment),
                      .terms = adjustment->local_terms,
                      .domain = equations_have_groups(equations) ? &equations->groups : NULL,
                      .groups = adjustment->local_groups};
}

/* Where there is a surface, the penalties of space act on that, and those of time on the change. */
Prior adjustment_prior(const Adjustment *adjustment)
{
    const SumDesign *sum = adjustment_sum(adjustment);
    Prior prior = {.penalties = {adjustment->penalty}};
    for (int u = 0; u < adjustment->data.equations.groups.unknowns; u++) {
        const bool is_bias = u == 0 && adjustment->bias_weight > 0;
        prior.group_weights[u] = is_bias ? adjustment->bias_weight : adjustment->shift_weight;
    }
    if (sum == NULL)
        return prior;
    for (PenaltyKind kind = PENALTY_SPACE; kind <= PENALTY_TENSION && sum->terms->has_surface; kind++) {
        prior.penalties[SURFACE_TERM].weights[kind] = adjustment->penalty.weights[kind];
        prior.penalties[0].weights[kind] = 0;
    }
    for (int k = 1; k < sum->terms->count; k++) {
        if (sum->terms->items[k].weight >= 0)
            prior.penalties[k].weights[PENALTY_SPACE] =
                adjustment->named_weights[sum->terms->items[k].weight];
    }
    return prior;
}

/* The change is zero at the epoch, so the surface's penalty on that slice alters no solution. It serves the
 * preconditioner, for which the slice stands for the surface. */
Status adjustment_add_prior(const Adjustment *adjustment, const Stencil *stencil)
{
    const Comm *comm = stencil->subdomain->comm;
    const SumDesign *sum = adjustment_sum(adjustment);
    const Prior prior = adjustment_prior(adjustment);
    if (adjustment_has_pseudo(adjustment))
        stencil_combine(stencil, 1, &adjustment->pseudo.equations.matrix, 1);
    if (sum && sum->terms->has_surface)
        TRY(comm_agree(comm,
                       penalty_add_at_time(&prior.penalties[SURFACE_TERM], stencil, sum->terms->epoch)));
    return comm_agree(comm, penalty_add(&prior.penalties[0], stencil));
}

/* The solvers multiply up to three such sizes together. */
static bool is_safe_to_square(double size)
{
    return size > 1e-90 && size < 1e90;
}

static Status check_range(const Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    const Subdomain *subdomain = equations->subdomain;
    SCOPED_MEMORY double *diagonal = NULL;
    TRY(equations_new_vectors(equations, 1, &diagonal));
    box_copy(&subdomain->ghosted.owned, &subdomain->ghosted.box, adjustment->matrix.planes,
             &subdomain->ghosted.owned, diagonal);
    const double largest = subdomain_largest(subdomain, diagonal);
    const double right_side = subdomain_largest(subdomain, equations->right_side) +
                              adjustment->penalty.kappa * fabs(adjustment->prior);
    if (is_safe_to_square(largest) && (right_side == 0 || is_safe_to_square(right_side / largest)))
        return DRAPE_OK;
    return REFUSE("the normal equations would overflow or underflow; look for stray values, or choose units "
                  "that bring the values, weights and penalties nearer to 1");
}

void adjustment_drop_solver(Adjustment *adjustment)
{
    block_system_free(&adjustment->system);
}

static Status prepare_system(Adjustment *adjustment)
{
    adjustment->system.settings =
        (BlockSettings){adjustment->penalty, adjustment_prior(adjustment), adjustment->data.weight_sum,
                        adjustment_datum_is_free(adjustment)};
    return block_system_prepare(&adjustment->system, &adjustment->resources.solver);
}

/* Starts the matrix as N, which is moved and not copied if nothing needs it again. */
static Status take_normal(Adjustment *adjustment)
{
    Stencil *normal = &adjustment->data.equations.matrix;
    assert(normal->storage);
    if (!adjustment->keeps_normal) {
        stencil_free(&adjustment->matrix);
        adjustment->matrix = *normal;
        *normal = (Stencil){0};
        return DRAPE_OK;
    }
    if (adjustment->matrix.storage == NULL)
        TRY(comm_agree(normal->subdomain->comm, stencil_create(&adjustment->matrix, normal->subdomain)));
    stencil_combine(&adjustment->matrix, 0, normal, 1);
    return DRAPE_OK;
}

Status adjustment_regularise(Adjustment *adjustment)
{
    const Prior prior = adjustment_prior(adjustment);
    TRY(diagnose_stiffness(adjustment_subdomain(adjustment), &prior.penalties[0],
                           adjustment->data.weight_sum + adjustment->pseudo.weight_sum,
                           &adjustment->stiffness));
    TRY(take_normal(adjustment));
    TRY(adjustment_add_prior(adjustment, &adjustment->matrix));
    TRY(check_range(adjustment));
    return prepare_system(adjustment);
}

/* The right side less the matrix times the unknowns. */
static Status find_remainder(Adjustment *adjustment, double *remainder)
{
    const Equations *equations = &adjustment->data.equations;
    if (equations_largest(equations, adjustment->unknowns) > 0)
        TRY(block_system_multiply(&adjustment->system, adjustment->unknowns, remainder));
    for (int64_t i = 0; i < equations->layout.size; i++)
        remainder[i] = equations->right_side[i] - remainder[i];
    for (int64_t i = 0; i < equations->layout.coefficients.count; i++) {
        remainder[i] += adjustment->penalty.kappa * adjustment->prior;
        remainder[i] += adjustment_has_pseudo(adjustment) ? adjustment->pseudo.equations.right_side[i] : 0;
    }
    return DRAPE_OK;
}

static Status try_solve(Adjustment *adjustment, Solve *solve)
{
    solve->convergence.reached = true;
    if (!adjustment->is_diagnosed)
        TRY(diagnose_equations(&adjustment->system.solver, adjustment->frame, &adjustment->stiffness,
                               &solve->convergence));
    adjustment->is_diagnosed = solve->convergence.reached;
    return adjustment->is_diagnosed ? block_system_solve(&adjustment->system, solve) : DRAPE_OK;
}

static Status solve_or_fall_back(Adjustment *adjustment, Solve *solve)
{
    const Convergence *convergence = &solve->convergence;
    solve->can_fall_back = true;
    TRY(try_solve(adjustment, solve));
    if (solver_plan_falls_back(&adjustment->resources.solver, convergence)) {
        point_store_limit(adjustment->data.store, adjustment->resources.fallback_point_bytes);
        adjustment->is_diagnosed = false;
        TRY(prepare_system(adjustment));
        TRY(try_solve(adjustment, solve));
    }
    if (convergence->reached)
        return DRAPE_OK;
    if (stiffness_is_severe(&adjustment->stiffness))
        return stiffness_refuse(&adjustment->stiffness);
    if (adjustment_sum(adjustment)) {
        return FAIL("the solve for the terms did not converge: the relative residual is %.2g after %" PRId64
                    " iterations; the data hardly tell the terms apart, so raise --smooth, give wider "
                    "spacings, or leave a term out",
                    convergence->residual, convergence->iterations);
    }
    if (adjustment->bias_weight > 0) {
        return FAIL(
            "the solve for the biases did not converge: the relative residual is %.2g after %" PRId64
            " iterations; groups that do not cross are hard to tell from the spline, so give --bias a "
            "smaller S or raise --smooth",
            convergence->residual, convergence->iterations);
    }
    return FAIL(
        "multigrid did not converge: the relative residual is %.2g after %" PRId64
        " iterations; where data are sparse the equations are nearly singular, so raise --smooth, use "
        "fewer cells, or try --solver direct or a larger --tolerance",
        convergence->residual, convergence->iterations);
}

Status adjustment_share_unknowns(Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    TRY(group_domain_exchange(&equations->groups, 1, span_of(equations->layout.groups, adjustment->unknowns),
                              adjustment->local_groups));
    if (adjustment_sum(adjustment))
        TRY(sum_design_gather(&adjustment->sum.design, 1, adjustment->unknowns, adjustment->local_terms));
    return halo_exchange(&adjustment_subdomain(adjustment)->ghosted, adjustment->unknowns,
                         adjustment->local.values);
}

static Status add_correction(Adjustment *adjustment, const double *correction, double relaxation)
{
    for (int64_t i = 0; i < adjustment->data.equations.layout.size; i++)
        adjustment->unknowns[i] += relaxation * correction[i];
    return adjustment_share_unknowns(adjustment);
}

Status adjustment_correct_with(Adjustment *adjustment, double tolerance, double relaxation, double *remainder,
                               double *correction)
{
    const Equations *equations = &adjustment->data.equations;
    Solve solve = solve_of_vector(remainder, correction, tolerance);
    TRY(find_remainder(adjustment, remainder));
    const Status status = solve_or_fall_back(adjustment, &solve);
    const Convergence convergence = solve.convergence;
    /* A long solve that is stopped keeps what it has reached. A short one is better repeated. */
    if (status != DRAPE_OK &&
        !(status == DRAPE_STOPPED && tolerance < LONG_SOLVE && convergence.iterations > 0))
        return status;
    TRY(add_correction(adjustment, correction, relaxation));
    const double size = equations_largest(equations, adjustment->unknowns);
    const double share = size > 0 ? equations_largest(equations, correction) / size : 0;
    adjustment->convergence = (Convergence){true, adjustment->convergence.iterations + convergence.iterations,
                                            share * (convergence.residual + fabs(relaxation - 1))};
    adjustment->step = equations_dot(equations, correction, remainder);
    return status;
}

Status adjustment_correct(Adjustment *adjustment, double tolerance, double relaxation)
{
    const Equations *equations = &adjustment->data.equations;
    SCOPED_MEMORY double *vectors = NULL;
    TRY(equations_new_vectors(equations, 2, &vectors));
    return adjustment_correct_with(adjustment, tolerance, relaxation, vectors,
                                   vectors + equations->layout.size);
}

static Fitted fitted_of(const Adjustment *adjustment)
{
    return (Fitted){adjustment->unknowns, adjustment_local_fit(adjustment)};
}

Status adjustment_measure(Adjustment *adjustment)
{
    const Fitted fitted = fitted_of(adjustment);
    Misfit *misfit = &adjustment->misfit;
    TRY(observations_measure(&adjustment->data, &fitted, adjustment->wants_scales, misfit));
    if (adjustment->data.weighting.loss != LOSS_SQUARES)
        misfit->weighted_squares = (double)adjustment->points * misfit->scales.trimmed;
    return DRAPE_OK;
}

static Status copy_unknowns(const Adjustment *adjustment, double **copy)
{
    const Equations *equations = &adjustment->data.equations;
    memory_release(copy);
    TRY(equations_new_vectors(equations, 1, copy));
    assert(*copy);
    memcpy(*copy, adjustment->unknowns, (size_t)equations->layout.size * sizeof **copy);
    return DRAPE_OK;
}

Status adjustment_refer_weights(Adjustment *adjustment)
{
    const LocalFit fit = adjustment_local_fit(adjustment);
    TRY(copy_unknowns(adjustment, &adjustment->weighed_unknowns));
    return comm_agree(adjustment_subdomain(adjustment)->comm,
                      weighting_refer_to(&adjustment->data.weighting, &fit));
}

Status adjustment_refer_slopes(Adjustment *adjustment)
{
    SumDesign *design = &adjustment->sum.design;
    memcpy(design->reference, adjustment->local_terms, (size_t)design->local_size * sizeof(double));
    return copy_unknowns(adjustment, &adjustment->sloped_unknowns);
}

/* The penalty is applied in factored form, and pseudo-observations by their own residuals. */
Status adjustment_prior_gradient(Adjustment *adjustment, double *gradient)
{
    const Equations *equations = &adjustment->data.equations;
    const Layout *layout = &equations->layout;
    const Fitted fitted = fitted_of(adjustment);
    for (int64_t i = 0; i < layout->coefficients.count; i++)
        gradient[i] = adjustment->penalty.kappa * adjustment->prior;
    for (int64_t g = 0; g < layout->groups.count; g++)
        span_in(layout->groups, gradient)[g] =
            -adjustment->bias_weight * span_of(layout->groups, adjustment->unknowns)[g];
    if (adjustment_has_pseudo(adjustment))
        TRY(observations_add_gradient(&adjustment->pseudo, &fitted, gradient, &(Misfit){0}));
    return comm_agree(equations->subdomain->comm,
                      penalty_subtract_product(&adjustment->penalty, equations->subdomain,
                                               adjustment->local.values, gradient));
}

/* The remainder once more, without the digits that the normal equations have lost. */
static Status find_gradient(Adjustment *adjustment, double *gradient)
{
    const Fitted fitted = fitted_of(adjustment);
    TRY(adjustment_prior_gradient(adjustment, gradient));
    return observations_add_gradient(&adjustment->data, &fitted, gradient, &adjustment->misfit);
}

/* For a correction that refinement could not remove, relative to the coefficients. */
static Status judge_remainder(const Adjustment *adjustment, double remainder)
{
    if (remainder > UNACCEPTABLE_CORRECTION && stiffness_is_severe(&adjustment->stiffness))
        return stiffness_refuse(&adjustment->stiffness);
    if (remainder > NOTABLE_CORRECTION) {
        log_warning("rounding leaves the coefficients uncertain by about %.0e of their range; fewer cells or "
                    "a lower degree avoid that",
                    remainder);
    }
    return DRAPE_OK;
}

/* Corrects the coefficients until that stops helping, and so ends with the residuals of the final ones. */
static Status refine(Adjustment *adjustment)
{
    const Equations *equations = &adjustment->data.equations;
    const SolverPlan *plan = &adjustment->resources.solver;
    const bool is_exact = plan->method == METHOD_DIRECT && adjustment->bias_weight == 0;
    const double negligible = is_exact ? NEGLIGIBLE_CORRECTION : 10 * plan->tolerance;
    SCOPED_MEMORY double *gradient = NULL;
    TRY(equations_new_vectors(equations, 2, &gradient));
    double *correction = gradient + equations->layout.size;
    /* The coefficients are taken about the mean, so those of a constant have no size to judge by. */
    const PointSummary *summary = &adjustment->data.store->summary;
    const double least_scale =
        1e-3 * (summary->high[summary->shape.axes] - summary->low[summary->shape.axes]);
    double previous = INFINITY;
    for (int step = 1;; step++) {
        Solve solve = solve_of_vector(gradient, correction, ROUGH_TOLERANCE);
        TRY(find_gradient(adjustment, gradient));
        TRY(block_system_solve(&adjustment->system, &solve));
        const double size = equations_largest(equations, correction);
        const double scale = fmax(equations_largest(equations, adjustment->unknowns), least_scale);
        if (size <= negligible * scale)
            return DRAPE_OK;
        if (size > previous / 2 || step == MOST_REFINEMENTS)
            return judge_remainder(adjustment, size / scale);
        TRY(add_correction(adjustment, correction, 1));
        adjustment->convergence.iterations += solve.convergence.iterations;
        previous = size;
    }
}

Status adjustment_finish(Adjustment *adjustment)
{
    const SolverPlan *plan = &adjustment->resources.solver;
    for (int k = 0;
         k < MOST_CORRECTIONS && (!adjustment->is_diagnosed ||
                                  adjustment->convergence.residual > (k == 0 ? 1 : 10) * plan->tolerance);
         k++)
        TRY(adjustment_correct(
            adjustment, plan->tolerance / fmax(adjustment->convergence.residual, 10 * plan->tolerance), 1));
    const bool rounding_matters =
        plan->method == METHOD_DIRECT || adjustment->stiffness.rounding > NOTABLE_STIFFNESS;
    if (!rounding_matters || observations_are_correlated(&adjustment->data) || adjustment_sum(adjustment))
        return adjustment_measure(adjustment);
    TRY(refine(adjustment));
    return adjustment->wants_scales ? adjustment_measure(adjustment) : DRAPE_OK;
}

void adjustment_free(Adjustment *adjustment)
{
    adjustment_drop_solver(adjustment);
    stencil_free(&adjustment->matrix);
    observations_free(&adjustment->data);
    observations_free(&adjustment->pseudo);
    local_vector_free(&adjustment->local);
    sum_equations_free(&adjustment->sum);
    memory_release(&adjustment->local_terms);
    memory_release(&adjustment->local_groups);
    memory_release(&adjustment->weighed_unknowns);
    memory_release(&adjustment->sloped_unknowns);
    memory_release(&adjustment->unknowns);
}
