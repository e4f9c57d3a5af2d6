#include "points/relay.h"

#include "base/core/memory.h"

/* The group and the row, which end a record. */
static int labels_of(const PointShape *shape)
{
    return shape->width - (shape->axes + 1) - (shape->weight_slot > 0) - shape->extras;
}

Status relay_create(Relay *relay, const Comm *comm, const FootPointMap *foot_map, const PointShape *observed)
{
    *relay = (Relay){.foot_map = *foot_map};
    const int axes = observed->axes;
    relay->observed = *observed;
    relay->shape = (PointShape){.axes = axes,
                                .width = axes + 2 + labels_of(observed),
                                .weight_slot = axes + 1,
                                .group_slot = observed->group_slot > 0 ? axes + 2 : 0};
    relay->pool.width = relay->shape.width;
    return router_create(&relay->router, comm, relay->shape.width);
}

static Status make_room(Relay *relay, int64_t count)
{
    TRY(RESERVE(relay->records, relay->record_capacity, count * relay->shape.width));
    return RESERVE(relay->owners, relay->owner_capacity, count);
}

static void address(const Relay *relay, const Subdomain *subdomain, const double *points, int64_t count)
{
    const int labels = labels_of(&relay->observed);
    const Box cells = space_cells(subdomain->space);
    for (int64_t i = 0; i < count; i++) {
        double *record = relay->records + i * relay->shape.width;
        double cell[MAX_AXES] = {0};
        for (int a = 0; a < relay->shape.axes; a++)
            cell[a] = (double)cell_holding(record[a], cells.high[a]);
        for (int k = 1; k <= labels; k++)
            record[relay->shape.width - k] = points[(i + 1) * relay->observed.width - k];
        relay->owners[i] = partition_owner(subdomain->partition, cell);
    }
}

Status relay_send(Relay *relay, const Subdomain *subdomain, const double *points, int64_t count)
{
    TRY(comm_agree(subdomain->comm, make_room(relay, count)));
    TRY(relay->foot_map.move(relay->foot_map.context, &relay->observed, points, count, relay->records,
                             relay->shape.width));
    address(relay, subdomain, points, count);
    return router_send(&relay->router, relay->records, relay->owners, count);
}

void relay_free(Relay *relay)
{
    pages_free(&relay->pool);
    router_free(&relay->router);
    memory_release(&relay->records);
    memory_release(&relay->owners);
}
