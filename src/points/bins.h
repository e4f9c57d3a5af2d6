/* A rank's points, sorted by cell in two steps that each stay in the cache: into buckets of neighbouring
 * cells as they arrive, and within a bucket when it is first visited. Not collective.
 *
 * Here a point's coordinates are cell coordinates. */
#pragma once

#include "input/source/point_builder.h"
#include "points/pages.h"
#include "simd/kernels.h"

/* Is shown the cells that have points, in array order. A crowded cell may come in several parts. */
typedef struct CellVisitor {
    void (*visit)(void *context, const int64_t cell[MAX_AXES], const CellPoints *points);
    void *context;
} CellVisitor;

/* The most points that a visitor is shown at once. */
enum { MAX_VISIT_POINTS = 1 << 18 };

typedef struct Bins {
    PagePool *pool;
    PointShape shape;
    int labels; /* the last numbers of a record, which are any extras, any group and any row */
    Box cells;
    int bucket_shift; /* a bucket holds 2^shift cells */
    int64_t bucket_count;
    PageList *buckets;
    int32_t *keys;   /* room to sort one bucket */
    int32_t *starts; /* of the cells, in each run of pages */
    int64_t start_capacity;
    bool is_sorted; /* the pages keep the order of the first visit */
    double *sorted;
} Bins;

Status bins_create(Bins *bins, PagePool *pool, const PointShape *shape, const Box *cells);
Status bins_add(Bins *bins, const double *points, int64_t count);
/* If it `keeps_order`, later visits need not sort; they must keep it too, and no points can be added. */
Status bins_visit(Bins *bins, const CellVisitor *visitor, bool keeps_order);

/* Hands all pages back to the pool. */
void bins_clear(Bins *bins);

void bins_free(Bins *bins);
