#include "solve/block/schwarz.h"

#include "base/core/memory.h"

#include <string.h>

static bool has_surface(const Schwarz *schwarz)
{
    const SumEquations *sum = schwarz->equations->sum;
    return sum && sum->design.terms->has_surface;
}

/* The blocks see the first spline without its constraint. These two go to that form and back. */
static Status release_constraint(Schwarz *schwarz, int width, const double *r, double *released)
{
    const Layout *layout = &schwarz->equations->layout;
    memcpy(released, r, (size_t)(width * layout->groups.start) * sizeof *r);
    if (!has_surface(schwarz))
        return DRAPE_OK;
    const double *surface = r + width * layout->terms[SURFACE_TERM].start;
    return epoch_constraint_restrict(&schwarz->epoch, width, r, surface, released);
}

static Status impose_constraint(Schwarz *schwarz, int width, double *z)
{
    if (!has_surface(schwarz))
        return DRAPE_OK;
    double *surface = z + width * schwarz->equations->layout.terms[SURFACE_TERM].start;
    return epoch_constraint_split(&schwarz->epoch, width, z, surface);
}

Status schwarz_apply(void *schwarz, int width, const double *r, double *z)
{
    Schwarz *self = schwarz;
    TRY(release_constraint(self, width, r, self->scratch));
    for (int k = 0; k < equations_spline_count(self->equations); k++) {
        const int64_t start = width * self->equations->layout.terms[k].start;
        TRY(solver_precondition(self->solvers[k], width, self->scratch + start, z + start));
    }
    TRY(season_subspace_add(&self->season, width, self->scratch, z));
    coarse_space_add(&self->coarse, width, self->scratch, z);
    return impose_constraint(self, width, z);
}

/* ---- The set-up ---- */

static Status multiply_released(void *context, int width, const double *x, double *y)
{
    Schwarz *schwarz = context;
    memcpy(y, x, (size_t)(width * schwarz->equations->layout.groups.start) * sizeof *x);
    TRY(impose_constraint(schwarz, width, y));
    TRY(schwarz->settings.schur(schwarz->settings.context, width, y, schwarz->scratch));
    return release_constraint(schwarz, width, schwarz->scratch, y);
}

static Status create(Schwarz *schwarz)
{
    const Equations *equations = schwarz->equations;
    const Comm *comm = equations->subdomain->comm;
    TRY(equations_new_vectors(equations, BLOCK_WIDTH, &schwarz->scratch));
    for (int k = 1; k < equations_spline_count(equations); k++)
        TRY(comm_agree(comm, stencil_create(&schwarz->matrices[k], equations_spline(equations, k))));
    if (has_surface(schwarz))
        TRY(epoch_constraint_create(&schwarz->epoch, &equations->sum->design));
    if (equations->sum)
        TRY(season_subspace_create(&schwarz->season, equations->sum));
    return equations_have_groups(equations) ? coarse_space_create(&schwarz->coarse, equations) : DRAPE_OK;
}

static bool coarse_space_is_stale(const Schwarz *schwarz)
{
    const Prior *before = &schwarz->factored.prior;
    const Prior *now = &schwarz->settings.prior;
    bool is_stale = schwarz->factored.schur == NULL ||
                    weight_has_drifted(schwarz->factored.weight_sum, schwarz->settings.weight_sum);
    for (int k = 0; k < MAX_TERMS; k++)
        is_stale |= penalty_has_drifted(&before->penalties[k], &now->penalties[k]);
    for (int u = 0; u < MAX_GROUP_UNKNOWNS; u++)
        is_stale |= weight_has_drifted(before->group_weights[u], now->group_weights[u]);
    return is_stale;
}

Status schwarz_prepare(Schwarz *schwarz, Equations *equations, Solver *first, const SchwarzSettings *settings)
{
    schwarz->equations = equations;
    schwarz->settings = *settings;
    schwarz->solvers[0] = first;
    if (schwarz->scratch == NULL)
        TRY(create(schwarz));
    const SolverPlan plan = {.method = METHOD_MULTIGRID, .tolerance = first->plan.tolerance};
    for (int k = 1; k < equations_spline_count(equations); k++) {
        const Penalty *penalty = &settings->prior.penalties[k];
        schwarz->solvers[k] = &schwarz->own_solvers[k];
        stencil_combine(&schwarz->matrices[k], 0, &equations->sum->normals[k], 1);
        TRY(comm_agree(equations->subdomain->comm, penalty_add(penalty, &schwarz->matrices[k])));
        TRY(solver_update(schwarz->solvers[k], &schwarz->matrices[k], penalty, &plan));
    }
    TRY(season_subspace_prepare(&schwarz->season, &settings->prior, settings->weight_sum, &plan));
    if (!equations_have_groups(equations) || !coarse_space_is_stale(schwarz))
        return DRAPE_OK;
    schwarz->factored = *settings;
    return coarse_space_factor(&schwarz->coarse, multiply_released, schwarz);
}

void schwarz_free(Schwarz *schwarz)
{
    coarse_space_free(&schwarz->coarse);
    season_subspace_free(&schwarz->season);
    epoch_constraint_free(&schwarz->epoch);
    for (int k = 0; k < MAX_TERMS; k++) {
        solver_free(&schwarz->own_solvers[k]);
        stencil_free(&schwarz->matrices[k]);
    }
    memory_release(&schwarz->scratch);
    schwarz->factored = (SchwarzSettings){0};
}
