#include "product/restored.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/memory.h"
#include "region/router.h"
#include "solve/cost.h"

#include <string.h>

enum {
    ENTRIES_PER_ROUND = 1 << 18,
    ITERATIONS_PER_SOLVE = 10,
    MOST_ITERATIONS = 2000,
    ITERATIONS_BEFORE_FALLBACK = 200
};
static const double ALWAYS_DIRECT = 5000; /* coefficients */
static const double SECONDS_PER_FACTOR_BYTE = 1e-10;

static Status take_entries(Restored *restored, const Router *router)
{
    const Patch *patch = &restored->patch;
    for (int64_t e = 0; e < router->received_count; e++) {
        const double *entry = router->received + e * BORDER_FIELDS;
        int64_t index[MAX_AXES];
        box_index(&patch->partition->whole, (int64_t)entry[BORDER_COEFFICIENT], index);
        TRY(border_add_entry(&restored->equations.border,
                             (BorderEntry){(int32_t)box_offset(&patch->window.box, index),
                                           (int32_t)entry[BORDER_GROUP], entry[BORDER_VALUE]}));
    }
    return DRAPE_OK;
}

static int owner_of(const Partition *partition, double number)
{
    int64_t index[MAX_AXES];
    box_index(&partition->whole, (int64_t)number, index);
    return partition_owner(
        partition, (double[]){(double)index[0], (double)index[1], (double)index[2], (double)index[3]});
}

static Status restore_border(Restored *restored)
{
    const Precision *precision = restored->precision;
    const Team *team = restored->patch.team;
    SCOPED(router_free) Router router = {0};
    SCOPED_MEMORY int *owners = NULL;
    TRY(team_agree(team, router_create(&router, team, BORDER_FIELDS)));
    TRY(team_agree(team, ALLOCATE(owners, ENTRIES_PER_ROUND)));
    const int64_t most = (int64_t)team_max(team, (double)precision->border_count);
    for (int64_t first = 0; first < most; first += ENTRIES_PER_ROUND) {
        const double *entries = precision->border + min64(first, precision->border_count) * BORDER_FIELDS;
        const int64_t count = max64(min64(precision->border_count - first, ENTRIES_PER_ROUND), 0);
        for (int64_t e = 0; e < count; e++)
            owners[e] = owner_of(restored->patch.partition, entries[e * BORDER_FIELDS + BORDER_COEFFICIENT]);
        TRY(router_send(&router, entries, owners, count));
        TRY(team_agree(team, take_entries(restored, &router)));
    }
    for (int64_t g = 0; g < precision->groups; g++)
        restored->equations.border.weights[g] = precision->group_figures[g];
    return DRAPE_OK;
}

Status restored_create(Restored *restored, Model *model)
{
    Precision *precision = &model->precision;
    const Stencil *matrix = &restored->equations.matrix;
    const Window *window = &restored->patch.window;
    restored->precision = precision;
    TRY(patch_create(&restored->patch, &model->team, &model->header.space, &model->partition,
                     precision->reach));
    TRY(equations_create(&restored->equations, &restored->patch, precision->groups));
    for (int64_t k = 0; k < precision->matrix.count; k++)
        TRY(window_fill(window, precision->matrix.planes + k * precision->matrix.pitch,
                        matrix->planes + k * matrix->pitch));
    stencil_trim(matrix);
    memory_release(&precision->matrix.storage);
    precision->matrix = (Stack){0};
    restored->system = (System){.equations = &restored->equations,
                                .bias_weight = precision->bias_weight,
                                .datum_is_free = precision->datum_is_free,
                                .inverse = precision->inverse};
    precision->inverse = (Matrix){0};
    return restore_border(restored);
}

static Status start_solver(Restored *restored, Method method)
{
    System *system = &restored->system;
    system_free(system);
    *system = (System){.equations = system->equations,
                       .bias_weight = system->bias_weight,
                       .datum_is_free = system->datum_is_free};
    const SolverPlan plan = {method, ROUGH_TOLERANCE,
                             restored->may_fall_back ? ITERATIONS_BEFORE_FALLBACK : MOST_ITERATIONS};
    log_detail("solving for the errors by the %s solver", method_name(method));
    return system_create(system, &restored->precision->penalty, &plan);
}

Status restored_prepare(Restored *restored, const Options *options, double solves)
{
    const Patch *patch = &restored->patch;
    int choice = METHOD_AUTO;
    TRY(option_choice(options, OPTION_SOLVER, &choice));
    if (restored->system.inverse.data)
        return DRAPE_OK;
    const Cost direct = cost_of_direct(patch->space, patch->reach);
    const Cost multigrid = cost_of_multigrid(patch->space, &restored->precision->penalty, patch->reach,
                                             ITERATIONS_PER_SOLVE * solves);
    const double room = 0.7 * machine_memory_per_rank(patch->team);
    const bool direct_fits =
        direct_is_available(patch->team->size) && direct.bytes * fmin(1.3 / patch->team->size, 1) <= room;
    const bool direct_is_quicker =
        patch->space->count == 1 || space_size(patch->space) <= ALWAYS_DIRECT ||
        direct.seconds + solves * SECONDS_PER_FACTOR_BYTE * direct.bytes < multigrid.seconds;
    const Method quicker = direct_fits && direct_is_quicker ? METHOD_DIRECT : METHOD_MULTIGRID;
    const Method method = choice == METHOD_AUTO ? quicker : (Method)choice;
    if (method == METHOD_DIRECT && !direct_fits)
        return REFUSE("--solver direct does not fit on these ranks; use --solver multigrid");
    if (method == METHOD_MULTIGRID &&
        multigrid.bytes / patch->team->size + multigrid.bytes_on_each_rank > room / 0.7) {
        return REFUSE(
            "solving for the errors needs %.0f MB over all ranks; use more ranks, or give --errors none",
            multigrid.bytes / (1 << 20));
    }
    restored->may_fall_back = choice == METHOD_AUTO && method == METHOD_MULTIGRID && direct_fits;
    return start_solver(restored, method);
}

Status restored_solve(Restored *restored, bool holds_biases, const double *b, double *x, double tolerance)
{
    System *system = &restored->system;
    Convergence convergence;
    TRY(holds_biases ? solver_solve(&system->solver, b, x, tolerance, &convergence)
                     : system_solve(system, b, x, tolerance, &convergence));
    if (convergence.reached)
        return DRAPE_OK;
    if (!restored->may_fall_back) {
        return FAIL("a solve for the errors did not converge: the relative residual is %.2g; try --solver "
                    "direct, or give --errors none",
                    convergence.residual);
    }
    restored->may_fall_back = false;
    TRY(start_solver(restored, METHOD_DIRECT));
    return restored_solve(restored, holds_biases, b, x, tolerance);
}

static Status draw_stored(void *context, int64_t number, double *vector)
{
    const Precision *precision = ((const Restored *)context)->precision;
    const Stack *noise = &precision->noise;
    memcpy(vector, noise->planes + number * noise->pitch, (size_t)noise->pitch * sizeof *vector);
    for (int64_t g = 0; g < precision->groups; g++)
        vector[noise->pitch + g] = precision->group_figures[(number + 1) * precision->groups + g];
    return DRAPE_OK;
}

NoiseSource restored_noise(Restored *restored)
{
    return (NoiseSource){draw_stored, restored};
}

void restored_free(Restored *restored)
{
    system_free(&restored->system);
    equations_free(&restored->equations);
    patch_free(&restored->patch);
}
