#include "product/stored_system.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/machine.h"
#include "domain/router.h"
#include "solve/term/solver_choice.h"

#include <stdlib.h>
#include <string.h>

enum { ENTRIES_PER_ROUND = 1 << 18, ITERATIONS_PER_SOLVE = 10 };

/* The entries of B whose coefficients this rank owns. */
typedef struct OwnEntries {
    double *fields;
    int64_t count;
    int64_t capacity;
    KeyTable groups;
} OwnEntries;

static void own_entries_free(OwnEntries *own)
{
    free(own->fields);
    key_table_free(&own->groups);
}

static Status take_entries(OwnEntries *own, const Router *router)
{
    TRY(RESERVE(own->fields, own->capacity, (own->count + router->received_count) * GROUP_ENTRY_FIELDS));
    for (int64_t e = 0; e < router->received_count; e++, own->count++) {
        const double *entry = router->received + e * GROUP_ENTRY_FIELDS;
        memcpy(own->fields + own->count * GROUP_ENTRY_FIELDS, entry, GROUP_ENTRY_FIELDS * sizeof *entry);
        TRY(key_table_add(&own->groups, (int64_t)entry[GROUP_ENTRY_GROUP], &(int64_t){0}));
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

static Status route_entries(const StoredSystem *stored, OwnEntries *own)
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
        TRY(comm_agree(comm, take_entries(own, &router)));
    }
    return DRAPE_OK;
}

static Status fill_group_block(StoredSystem *stored, const OwnEntries *own)
{
    const Subdomain *subdomain = &stored->subdomain;
    Equations *equations = &stored->equations;
    for (int64_t e = 0; e < own->count; e++) {
        const double *fields = own->fields + e * GROUP_ENTRY_FIELDS;
        int64_t index[MAX_AXES];
        box_index(&subdomain->partition->whole, (int64_t)fields[GROUP_ENTRY_COEFFICIENT], index);
        const int64_t group_place =
            group_domain_place(&equations->groups, (int64_t)fields[GROUP_ENTRY_GROUP]);
        const GroupBlockEntry entry = {(int32_t)box_offset(&subdomain->ghosted.box, index),
                                       (int32_t)group_place};
        TRY(group_block_add(&equations->group_block, entry, &fields[GROUP_ENTRY_VALUE]));
    }
    for (int64_t g = 0; g < equations->layout.groups.count; g++)
        equations->group_block.diagonal[g] = stored->precision->group_figures[g];
    return DRAPE_OK;
}

static Status restore_equations(StoredSystem *stored)
{
    SCOPED(own_entries_free) OwnEntries own = {0};
    TRY(route_entries(stored, &own));
    const GroupCensus census = {stored->precision->groups, 1, &own.groups};
    TRY(equations_create(&stored->equations, &stored->subdomain, &census, NULL));
    return comm_agree(stored->subdomain.comm, fill_group_block(stored, &own));
}

Status stored_system_create(StoredSystem *stored, Model *model)
{
    Precision *precision = &model->precision;
    const Stencil *matrix = &stored->matrix;
    const GhostedBox *ghosted = &stored->subdomain.ghosted;
    stored->precision = precision;
    TRY(subdomain_create(&stored->subdomain, &model->comm, &model->header.space, &model->partition,
                         precision->stencil_width));
    TRY(restore_equations(stored));
    TRY(comm_agree(&model->comm, stencil_create(&stored->matrix, &stored->subdomain)));
    for (int64_t k = 0; k < precision->matrix.count; k++)
        TRY(halo_exchange(ghosted, precision->matrix.planes + k * precision->matrix.plane_stride,
                          matrix->planes + k * matrix->plane_stride));
    stencil_trim(matrix);
    memory_release(&precision->matrix.storage);
    precision->matrix = (Stack){0};
    const BlockSettings settings = {.penalty = precision->penalty,
                                    .prior.group_weights = {precision->bias_weight},
                                    .datum_is_free = precision->datum_is_free};
    stored->system = block_system_of(&stored->equations, matrix, &settings);
    stored->system.inverse = precision->inverse;
    precision->inverse = (Matrix){0};
    return DRAPE_OK;
}

static Status start_solver(StoredSystem *stored)
{
    log_detail("solving for the errors by the %s solver", method_name(stored->plan.method));
    block_system_free(&stored->system);
    return block_system_prepare(&stored->system, &stored->plan);
}

Status stored_system_prepare(StoredSystem *stored, const ErrorSettings *settings, double solves)
{
    const Subdomain *subdomain = &stored->subdomain;
    const int ranks = subdomain->comm->size;
    if (block_system_is_dense(&stored->system))
        return DRAPE_OK;
    const double memory = machine_memory_per_rank(subdomain->comm);
    const SolverTask task = {.space = subdomain->space,
                             .penalty = &stored->precision->penalty,
                             .stencil_width = subdomain->stencil_width,
                             .method = settings->solver,
                             .solves = solves,
                             .iterations = ITERATIONS_PER_SOLVE,
                             .ranks = ranks,
                             .share = 1.0 / ranks,
                             .room = USABLE_MEMORY_SHARE * memory};
    SolverChoice choice;
    TRY(solver_choose(&task, &choice));
    if (choice.plan.method == METHOD_DIRECT && choice.bytes > task.room)
        return REFUSE("--solver direct does not fit on these ranks; use --solver multigrid");
    if (choice.bytes > memory) {
        return REFUSE(
            "solving for the errors needs %.0f MB over all ranks; use more ranks, or give --errors none",
            choice.bytes * ranks / (1 << 20));
    }
    stored->plan = choice.plan;
    stored->plan.tolerance = ROUGH_TOLERANCE;
    return start_solver(stored);
}

Status stored_system_solve(StoredSystem *stored, bool holds_biases, Solve *solve)
{
    BlockSystem *system = &stored->system;
    solve->can_fall_back = true;
    TRY(holds_biases ? solver_solve(&system->solver, solve) : block_system_solve(system, solve));
    const Convergence convergence = solve->convergence;
    if (convergence.reached)
        return DRAPE_OK;
    if (!solver_plan_falls_back(&stored->plan, &convergence)) {
        return FAIL("a solve for the errors did not converge: the relative residual is %.2g; try --solver "
                    "direct, or give --errors none",
                    convergence.residual);
    }
    TRY(start_solver(stored));
    return stored_system_solve(stored, holds_biases, solve);
}

static Status draw_stored(void *context, int64_t number, double *vector)
{
    const Precision *precision = ((const StoredSystem *)context)->precision;
    const Stack *random_rhs = &precision->random_rhs;
    memcpy(vector, random_rhs->planes + number * random_rhs->plane_stride,
           (size_t)random_rhs->plane_stride * sizeof *vector);
    const int64_t groups = box_extent(&precision->own_groups, 0);
    for (int64_t g = 0; g < groups; g++)
        vector[random_rhs->plane_stride + g] = precision->group_figures[(number + 1) * groups + g];
    return DRAPE_OK;
}

RhsSource stored_system_rhs_source(StoredSystem *stored)
{
    return (RhsSource){draw_stored, stored};
}

void stored_system_free(StoredSystem *stored)
{
    block_system_free(&stored->system);
    stencil_free(&stored->matrix);
    equations_free(&stored->equations);
    subdomain_free(&stored->subdomain);
}
