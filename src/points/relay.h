/* The second leg of the points of a nonlinear fit. The rank that owns the cell where a point was observed
 * moves it, and sends it on to the owner of the cell where it lands. Collective. */
#pragma once

#include "domain/router.h"
#include "domain/subdomain.h"
#include "input/source/point_builder.h"
#include "points/pages.h"

/* A rule, so that streamed points follow it too. */
typedef struct FootPointMap {
    /* From points in cell coordinates, writes the coordinates, value and weight of each moved record. The end
     * cells of an axis hold any coordinate beyond them. Collective. */
    Status (*move)(void *context, const PointShape *shape, const double *points, int64_t count, double *moved,
                   int64_t moved_width);
    void *context;
} FootPointMap;

typedef struct Relay {
    FootPointMap foot_map;
    PointShape observed;
    PointShape shape; /* of moved points: with a weight, and without extras */
    PagePool pool;
    Router router;
    double *records;
    int64_t record_capacity;
    int *owners;
    int64_t owner_capacity;
} Relay;

/* Not collective. */
Status relay_create(Relay *relay, const Comm *comm, const FootPointMap *foot_map, const PointShape *observed);

/* Leaves what came for this rank in router.received. */
Status relay_send(Relay *relay, const Subdomain *subdomain, const double *points, int64_t count);

void relay_free(Relay *relay);
