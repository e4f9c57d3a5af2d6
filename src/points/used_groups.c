#include "points/used_groups.h"

#include "base/core/memory.h"

typedef struct Census {
    const GroupList *groups;
    double *points; /* of each */
} Census;

static void count_points(void *context, const PointShape *shape, const double *points, int64_t count)
{
    const Census *census = context;
    for (int64_t i = 0; i < count; i++) {
        const int64_t group = group_list_find(census->groups, points[i * shape->width + shape->group_slot]);
        if (group != NO_LABEL)
            census->points[group]++;
    }
}

static Status shorten(GroupList *groups, const double *points)
{
    SCOPED(labels_free) Labels used = {0};
    for (int64_t g = 0; g < groups->count; g++)
        if (points[g] > 0)
            TRY(labels_add(&used, groups->names.items[g], &(double){0}));
    group_list_free(groups);
    *groups = (GroupList){used.names.count, used.names, used.index};
    used = (Labels){0};
    return DRAPE_OK;
}

Status keep_used_groups(PointStore *store)
{
    const Comm *comm = store->source->comm;
    const RowCounts *row_counts = &store->summary.row_counts;
    if (store->groups.count == 0 || row_counts->points == row_counts->rows)
        return DRAPE_OK;
    SCOPED_MEMORY double *points = NULL;
    TRY(comm_agree(comm, ALLOCATE(points, store->groups.count)));
    TRY(point_store_preview(store, count_points, &(Census){&store->groups, points}));
    comm_sum_all(comm, points, store->groups.count);
    return comm_agree(comm, shorten(&store->groups, points));
}

typedef struct Presence {
    KeyTable *groups;
    Status status;
} Presence;

static void note_groups(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    (void)cell;
    Presence *presence = context;
    for (int64_t i = 0; i < points->count && presence->status == DRAPE_OK; i++)
        if (i == 0 || points->group[i] != points->group[i - 1])
            presence->status = key_table_add(presence->groups, (int64_t)points->group[i], &(int64_t){0});
}

Status find_present_groups(PointStore *store, KeyTable *present)
{
    Presence presence = {present, DRAPE_OK};
    TRY(point_store_visit(store, &(CellVisitor){note_groups, &presence}, "finding the groups"));
    return comm_agree(store->subdomain->comm, presence.status);
}
