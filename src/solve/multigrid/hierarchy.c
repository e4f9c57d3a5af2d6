#include "solve/multigrid/hierarchy.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "solve/multigrid/coarsening.h"

/* Both in stencil entries: a level that is quicker to factorise than to coarsen, and the least that is worth
 * a rank's messages. */
enum { COARSEST_ENTRIES = 50000, LEAST_ENTRIES_PER_RANK = 40000 };

typedef struct IndexMaps {
    int64_t *of[MAX_AXES];
} IndexMaps;

static void index_maps_free(IndexMaps *maps)
{
    for (int a = 0; a < MAX_AXES; a++)
        free(maps->of[a]);
}

static bool is_small(const Space *space, const Box *distances)
{
    const Box whole = space_coefficients(space);
    return box_volume(&whole) * box_volume(distances) <= COARSEST_ENTRIES;
}

/* The cuts stay where they are in space, so that transfers need only neighbours. */
static Status partition_level(const Stencil *fine, Level *level)
{
    SCOPED(index_maps_free) IndexMaps moved = {0};
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *from = &fine->subdomain->space->axes[a];
        const Axis *to = &level->space.axes[a];
        TRY(ALLOCATE(moved.of[a], from->size + 1));
        for (int64_t i = 0; i <= from->size; i++)
            moved.of[a][i] = i < from->spans ? axis_search(to, from->breaks[i]) : to->spans + i - from->spans;
    }
    const Box whole = space_coefficients(&level->space);
    const int64_t least = divide_up(LEAST_ENTRIES_PER_RANK, box_volume(&fine->distances));
    return partition_coarsen(&level->partition, fine->subdomain->partition, &whole, moved.of, least);
}

static Status add_level(Level *fine, Level *coarse)
{
    const Subdomain *subdomain = fine->stencil->subdomain;
    TRY(comm_agree(subdomain->comm, partition_level(fine->stencil, coarse)));
    TRY(subdomain_create(&coarse->subdomain, subdomain->comm, &coarse->space, &coarse->partition,
                         subdomain->stencil_width));
    TRY(comm_agree(subdomain->comm, stencil_create(&coarse->own_stencil, &coarse->subdomain)));
    coarse->stencil = &coarse->own_stencil;
    TRY(transfer_create(&fine->transfer, subdomain, &coarse->subdomain));
    return transfer_matrix(&fine->transfer, fine->stencil, coarse->stencil);
}

static Status add_levels(Hierarchy *hierarchy, const Penalty *penalty, int least_levels)
{
    for (Level *level = hierarchy->levels; hierarchy->count < MAX_LEVELS; level++) {
        const Subdomain *subdomain = level->stencil->subdomain;
        if (hierarchy->count >= least_levels && is_small(subdomain->space, &level->stencil->distances))
            break;
        TRY(comm_agree(subdomain->comm, coarsen_space(subdomain->space, penalty, &level[1].space)));
        if (level[1].space.count == 0)
            break;
        hierarchy->count++;
        TRY(add_level(level, level + 1));
    }
    log_detail("multigrid has %d levels, down to %.0f coefficients", hierarchy->count,
               space_size(hierarchy->levels[hierarchy->count - 1].stencil->subdomain->space));
    return DRAPE_OK;
}

Status hierarchy_create(Hierarchy *hierarchy, const Stencil *stencil, const Penalty *penalty,
                        int least_levels)
{
    TRY(comm_agree(stencil->subdomain->comm, ALLOCATE(hierarchy->levels, MAX_LEVELS)));
    hierarchy->levels[0].stencil = stencil;
    hierarchy->count = 1;
    return add_levels(hierarchy, penalty, least_levels);
}

Status hierarchy_update(const Hierarchy *hierarchy)
{
    for (const Level *level = hierarchy->levels; level + 1 < hierarchy->levels + hierarchy->count; level++)
        TRY(transfer_matrix(&level->transfer, level->stencil, level[1].stencil));
    return DRAPE_OK;
}

void hierarchy_free(Hierarchy *hierarchy)
{
    for (int k = 0; hierarchy->levels && k < MAX_LEVELS; k++) {
        Level *level = &hierarchy->levels[k];
        transfer_free(&level->transfer);
        stencil_free(&level->own_stencil);
        subdomain_free(&level->subdomain);
        partition_free(&level->partition);
        space_free(&level->space);
    }
    memory_release(&hierarchy->levels);
    hierarchy->count = 0;
}
