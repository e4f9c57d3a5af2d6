#include "solve/term/undetermined.h"

#include "base/core/memory.h"
#include "base/core/random.h"

#include <string.h>

enum { PROBE_ROUNDS = 4 };

static const double PROBE_TOLERANCE = 1e-6;
static const double PROBE_REMAINDER = 1e-3; /* of a probe of size 1, marks a coefficient as free */

/* Random numbers of size about 1, the same on any number of ranks. The caller frees them. */
static Status make_probe(const Subdomain *subdomain, double **probe)
{
    TRY(comm_agree(subdomain->comm, ALLOCATE(*probe, subdomain_owned_count(subdomain))));
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        Random random = random_for(0, box_offset(&subdomain->partition->whole, c.at));
        (*probe)[c.ordinal] = 0.5 + random_uniform(&random);
    }
    return DRAPE_OK;
}

/* Whether all that the penalty leaves free is smooth enough for the coarsest level to hold. */
static bool penalty_ties_neighbours(const Solver *solver)
{
    const Space *space = solver->stencil->subdomain->space;
    const Hierarchy *hierarchy = &solver->multigrid.hierarchy;
    const Space *coarsest = hierarchy->levels[hierarchy->count - 1].stencil->subdomain->space;
    const double *weights = solver->penalty.weights;
    for (int a = 0; a < space->count && solver->penalty.kappa == 0; a++) {
        const Axis *axis = &space->axes[a];
        const bool penalised = a < space_spatial_axes(space)
                                   ? weights[PENALTY_SPACE] > 0 || weights[PENALTY_TENSION] > 0
                                   : weights[PENALTY_TIME] > 0;
        const bool hinged = axis_highest_multiplicity(axis) >= max64(axis->degree, 2);
        if (coarsest->axes[a].spans < axis->spans && (!penalised || hinged))
            return false;
    }
    return true;
}

static Status coarsest_is_determined(const Solver *solver, bool *determined)
{
    const Direct *coarsest = &solver->multigrid.coarsest;
    SCOPED_MEMORY double *probe = NULL;
    TRY(make_probe(coarsest->subdomain, &probe));
    TRY(direct_keep_free_part(coarsest, probe));
    *determined = subdomain_largest(coarsest->subdomain, probe) < PROBE_REMAINDER;
    return DRAPE_OK;
}

/* Whether v' A v is no more than rounding, given b = A v. */
static bool is_free_direction(const Solver *solver, const double *v, const double *b)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    double energy = 0;
    double size = 0;
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        energy += v[c.ordinal] * b[c.ordinal];
        size +=
            v[c.ordinal] * v[c.ordinal] * solver->stencil->planes[box_offset(&subdomain->ghosted.box, c.at)];
    }
    return comm_sum(subdomain->comm, energy) <= RELATIVE_ROUNDING * comm_sum(subdomain->comm, size);
}

/* Solving A x = A probe gives the probe back, but for its part in the free directions. What remains may also
 * be merely slow to converge, so it is probed again until it vanishes or proves to cost nothing. */
static Status iterate_to_free_part(Solver *solver, double *probe, Convergence *convergence)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const int64_t count = subdomain_owned_count(subdomain);
    bool determined = false;
    TRY(coarsest_is_determined(solver, &determined));
    if (determined && penalty_ties_neighbours(solver)) {
        memset(probe, 0, (size_t)count * sizeof *probe);
        return DRAPE_OK;
    }
    SCOPED_MEMORY double *b = NULL;
    TRY(comm_agree(subdomain->comm, ALLOCATE(b, 2 * count)));
    double *x = b + count;
    for (int round = 0; subdomain_largest(subdomain, probe) >= PROBE_REMAINDER; round++) {
        TRY(solver_multiply(solver, 1, probe, b));
        const bool is_free = round > 0 && is_free_direction(solver, probe, b);
        if (is_free || !convergence->reached || round == PROBE_ROUNDS) {
            /* Free directions can stall the iteration, but the coarsest level may have proved that there are
             * some. */
            convergence->reached = is_free || !determined;
            return DRAPE_OK;
        }
        Solve solve = solve_of_vector(b, x, PROBE_TOLERANCE);
        TRY(solver_solve(solver, &solve));
        *convergence = solve.convergence;
        for (int64_t i = 0; i < count; i++)
            probe[i] -= x[i];
    }
    return DRAPE_OK;
}

static bool mark_empty_equations(const Solver *solver, bool *undetermined)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    bool any = false;
    for (Cursor c = box_points(&subdomain->ghosted.owned); c.valid; cursor_next(&c)) {
        const double diagonal = solver->stencil->planes[box_offset(&subdomain->ghosted.box, c.at)];
        undetermined[c.ordinal] =
            diagonal <= (solver->diagonal_scale ? RELATIVE_ROUNDING * solver->diagonal_scale[c.ordinal] : 0);
        any = any || undetermined[c.ordinal];
    }
    return comm_any(subdomain->comm, any);
}

Status solver_find_undetermined(Solver *solver, bool *undetermined, Certainty *certainty,
                                Convergence *convergence)
{
    const Subdomain *subdomain = solver->stencil->subdomain;
    const bool is_direct = solver->plan.method == METHOD_DIRECT;
    *convergence = (Convergence){.reached = true};
    *certainty = COUNT_AT_LEAST;
    if (!is_direct && mark_empty_equations(solver, undetermined))
        return DRAPE_OK;
    *certainty = is_direct ? COUNT_EXACT : COUNT_ROUGH;
    SCOPED_MEMORY double *probe = NULL;
    TRY(make_probe(subdomain, &probe));
    TRY(is_direct ? direct_keep_free_part(&solver->direct, probe)
                  : iterate_to_free_part(solver, probe, convergence));
    for (int64_t i = 0; i < subdomain_owned_count(subdomain); i++)
        undetermined[i] = convergence->reached && !(fabs(probe[i]) < PROBE_REMAINDER);
    return DRAPE_OK;
}
