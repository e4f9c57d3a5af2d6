/* The points of a fit, as passes over the cells that each rank owns.
 *
 * Points stay in memory while they fit a budget. Otherwise each pass reads and routes them again, and shows
 * them a budget's worth at a time. Visitors cannot tell the difference. Everything here is collective. */
#pragma once

#include "domain/router.h"
#include "domain/subdomain.h"
#include "input/source/group_list.h"
#include "points/bins.h"
#include "points/point_summary.h"
#include "points/relay.h"

typedef enum PointStoreState {
    STORE_ON_DISK,
    STORE_WAITING, /* in memory, on the ranks that read them */
    STORE_BINNED   /* in memory, on the ranks that own them */
} PointStoreState;

typedef struct PointStore {
    Source *source;
    PointBuilder builder;
    PointShape shape; /* the builder's, and if that is narrower the number of the row */
    GroupList groups;
    PointSummary summary;
    PointStoreState state;
    double budget;
    PagePool pool;
    PageList waiting;
    const Subdomain *subdomain;
    double offset; /* taken off every value */
    Router router;
    Relay relay;        /* idle without a foot-point map */
    bool keeps_waiting; /* the observed points stay in memory beside the moved ones */
    const Page *next_waiting;
    Bins bins;
    double *batch;
    int64_t batch_capacity;
    int *owners;
    int64_t owner_capacity;
    RowFate *fates;
    int64_t fate_capacity;
    int64_t first_row; /* of this rank's piece in the round that was read last */
    int64_t rows_read; /* by all ranks */
} PointStore;

/* The first pass, which needs no knots. `budget` is in bytes for each rank. If `numbered`, points keep their
 * row. */
Status point_store_summarise(PointStore *store, Source *source, const PointBuilder *builder, bool numbered,
                             double budget);

/* For equations that come from elsewhere. The caller fills the summary. Not collective, like the next. */
void point_store_without_points(PointStore *store, Source *source, const Space *space);

/* How much of its points a rank with so many coefficients keeps at a time. */
double point_store_bytes_held(double all_bytes, double coefficients, const Space *space, double budget);

/* Is shown points as the builder made them, in no order. */
typedef void PointViewer(void *context, const PointShape *shape, const double *points, int64_t count);

/* One more pass before there are knots, or at any time if the points move. */
Status point_store_preview(PointStore *store, PointViewer *viewer, void *context);

/* Says where the points belong, and what memory is now left for them. Unless `foot_map` is NULL or empty, it
 * moves them in each pass. */
Status point_store_place(PointStore *store, const Subdomain *subdomain, const FootPointMap *foot_map,
                         double offset, double budget);

/* Lowers that memory. Points that no longer fit are streamed from then on. */
void point_store_limit(PointStore *store, double budget);

/* One pass. `task` names it in the progress log. */
Status point_store_visit(PointStore *store, const CellVisitor *visitor, const char *task);

static inline bool point_store_moves(const PointStore *store)
{
    return store->relay.foot_map.move != NULL;
}

/* The foot-point map has changed, so the next pass applies it anew. */
void point_store_move_again(PointStore *store);

/* For a pass in input order over numbered points. Reads a round into the source's batch and `fates`, and
 * sends its points to their owners, who find them in router.received. */
Status point_store_route_rows(PointStore *store, int64_t round);

void point_store_free(PointStore *store);
