#include "product/stored_system.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/machine.h"
#include "domain/router.h"
#include "solve/term/cost.h"

#include <string.h>

enum {
    ENTRIES_PER_ROUND = 1 << 18,
    ITERATIONS_PER_SOLVE = 10,
    MOST_ITERATIONS = 2000,
    ITERATIONS_BEFORE_FALLBACK = 200
};
static const double ALWAYS_DIRECT = 5000; /* coefficients */
static const double SECONDS_PER_FACTOR_BYTE = 1e-10;

static Status take_entries(StoredSystem *stored, const Router *router)
{
    const Subdomain *subdomain = &stored->subdomain;
    for (int64_t e = 0; e < router->received_count; e++) {
        const double *entry = router->received + e * GROUP_ENTRY_FIELDS;
        int64_t index[MAX_AXES];
        box_index(&subdomain->partition->whole, (int64_t)entry[GROUP_ENTRY_COEFFICIENT], index);
        TRY(group_block_add_entry(&stored->equations.group_block,
                                  (GroupBlockEntry){(int32_t)box_offset(&subdomain->ghosted.box, index),
                                                    (int32_t)entry[GROUP_ENTRY_GROUP],
                                                    entry[GROUP_ENTRY_VALUE]}));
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

static Status restore_group_block(StoredSystem *stored)
{
    const Precision *precision = stored->precision;
    const Comm *comm = stored->subdomain.comm;
    SCOPED(router_free) Router router = {0};
    SCOPED_MEMORY int *owners = NULL;
    TRY(comm_agree(comm, router_create(&router, comm, GROUP_ENTRY_FIELDS)));
    TRY(comm_agree(comm, ALLOCATE(owners, ENTRIES_PER_ROUND)));
    const int64_t most = (int64_t)comm_max(comm, (double)precision->group_entry_count);
    for (int64_t first = 0; first < most; first += ENTRIES_PER_ROUND) {
        const double *entries =
            precision->group_entries + min64(first, precision->group_entry_count) * GROUP_ENTRY_FIELDS;
        const int64_t count = max64(min64(precision->group_entry_count - first, ENTRIES_PER_ROUND), 0);
        for (int64_t e = 0; e < count; e++)
            owners[e] = owner_of(stored->subdomain.partition,
                                 entries[e * GROUP_ENTRY_FIELDS + GROUP_ENTRY_COEFFICIENT]);
        TRY(router_send(&router, entries, owners, count));
        TRY(comm_agree(comm, take_entries(stored, &router)));
    }
    for (int64_t g = 0; g < precision->groups; g++)
        stored->equations.group_block.weights[g] = precision->group_figures[g];
    return DRAPE_OK;
}

Status stored_system_create(StoredSystem *stored, Model *model)
{
    Precision *precision = &model->precision;
    const Stencil *matrix = &stored->equations.matrix;
    const GhostedBox *ghosted = &stored->subdomain.ghosted;
    stored->precision = precision;
    TRY(subdomain_create(&stored->subdomain, &model->comm, &model->header.space, &model->partition,
                         precision->stencil_width));
    TRY(equations_create(&stored->equations, &stored->subdomain, precision->groups));
    for (int64_t k = 0; k < precision->matrix.count; k++)
        TRY(halo_exchange(ghosted, precision->matrix.planes + k * precision->matrix.plane_stride,
                          matrix->planes + k * matrix->plane_stride));
    stencil_trim(matrix);
    memory_release(&precision->matrix.storage);
    precision->matrix = (Stack){0};
    stored->system = (BlockSystem){.equations = &stored->equations,
                                   .bias_weight = precision->bias_weight,
                                   .datum_is_free = precision->datum_is_free,
                                   .inverse = precision->inverse};
    precision->inverse = (Matrix){0};
    return restore_group_block(stored);
}

static Status start_solver(StoredSystem *stored, Method method)
{
    BlockSystem *system = &stored->system;
    block_system_free(system);
    *system = (BlockSystem){.equations = system->equations,
                            .bias_weight = system->bias_weight,
                            .datum_is_free = system->datum_is_free};
    const SolverPlan plan = {method, ROUGH_TOLERANCE,
                             stored->may_fall_back ? ITERATIONS_BEFORE_FALLBACK : MOST_ITERATIONS};
    log_detail("solving for the errors by the %s solver", method_name(method));
    return block_system_create(system, &stored->precision->penalty, &plan);
}

Status stored_system_prepare(StoredSystem *stored, const ErrorSettings *settings, double solves)
{
    const Subdomain *subdomain = &stored->subdomain;
    const Method choice = settings->solver;
    if (stored->system.inverse.data)
        return DRAPE_OK;
    const Cost direct = cost_of_direct(subdomain->space, subdomain->stencil_width);
    const Cost multigrid = cost_of_multigrid(subdomain->space, &stored->precision->penalty,
                                             subdomain->stencil_width, ITERATIONS_PER_SOLVE * solves);
    const double room = 0.7 * machine_memory_per_rank(subdomain->comm);
    const bool direct_fits = direct_is_available(subdomain->comm->size) &&
                             direct.bytes * fmin(1.3 / subdomain->comm->size, 1) <= room;
    const bool direct_is_quicker =
        subdomain->space->count == 1 || space_size(subdomain->space) <= ALWAYS_DIRECT ||
        direct.seconds + solves * SECONDS_PER_FACTOR_BYTE * direct.bytes < multigrid.seconds;
    const Method quicker = direct_fits && direct_is_quicker ? METHOD_DIRECT : METHOD_MULTIGRID;
    const Method method = choice == METHOD_AUTO ? quicker : choice;
    if (method == METHOD_DIRECT && !direct_fits)
        return REFUSE("--solver direct does not fit on these ranks; use --solver multigrid");
    if (method == METHOD_MULTIGRID &&
        multigrid.bytes / subdomain->comm->size + multigrid.bytes_on_each_rank > room / 0.7) {
        return REFUSE(
            "solving for the errors needs %.0f MB over all ranks; use more ranks, or give --errors none",
            multigrid.bytes / (1 << 20));
    }
    stored->may_fall_back = choice == METHOD_AUTO && method == METHOD_MULTIGRID && direct_fits;
    return start_solver(stored, method);
}

Status stored_system_solve(StoredSystem *stored, bool holds_biases, const double *b, double *x,
                           double tolerance)
{
    BlockSystem *system = &stored->system;
    Convergence convergence;
    TRY(holds_biases ? solver_solve(&system->solver, b, x, tolerance, &convergence)
                     : block_system_solve(system, b, x, tolerance, &convergence));
    if (convergence.reached)
        return DRAPE_OK;
    if (!stored->may_fall_back) {
        return FAIL("a solve for the errors did not converge: the relative residual is %.2g; try --solver "
                    "direct, or give --errors none",
                    convergence.residual);
    }
    stored->may_fall_back = false;
    TRY(start_solver(stored, METHOD_DIRECT));
    return stored_system_solve(stored, holds_biases, b, x, tolerance);
}

static Status draw_stored(void *context, int64_t number, double *vector)
{
    const Precision *precision = ((const StoredSystem *)context)->precision;
    const Stack *random_rhs = &precision->random_rhs;
    memcpy(vector, random_rhs->planes + number * random_rhs->plane_stride,
           (size_t)random_rhs->plane_stride * sizeof *vector);
    for (int64_t g = 0; g < precision->groups; g++)
        vector[random_rhs->plane_stride + g] = precision->group_figures[(number + 1) * precision->groups + g];
    return DRAPE_OK;
}

RhsSource stored_system_rhs_source(StoredSystem *stored)
{
    return (RhsSource){draw_stored, stored};
}

void stored_system_free(StoredSystem *stored)
{
    block_system_free(&stored->system);
    equations_free(&stored->equations);
    subdomain_free(&stored->subdomain);
}
