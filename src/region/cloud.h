/* The points of a fit, as passes over the cells that each rank owns.
 *
 * Points stay in memory while they fit a budget. Otherwise each pass reads and routes them again, and shows
 * them a budget's worth at a time. Visitors cannot tell the difference. Everything here is collective. */
#pragma once

#include "input/groups.h"
#include "region/bins.h"
#include "region/patch.h"
#include "region/relay.h"
#include "region/router.h"
#include "region/survey.h"

typedef enum CloudState {
    CLOUD_ON_DISK,
    CLOUD_WAITING, /* in memory, on the ranks that read them */
    CLOUD_BINNED   /* in memory, on the ranks that own them */
} CloudState;

typedef struct Cloud {
    Source *source;
    Sieve sieve;
    PointShape shape; /* the sieve's, and if that is narrower the number of the row */
    GroupList groups;
    Survey survey;
    CloudState state;
    double budget;
    PagePool pool;
    PageList waiting;
    const Patch *patch;
    double offset; /* taken off every value */
    Router router;
    Relay relay;        /* idle unless it is given a mover before the cloud is placed */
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
} Cloud;

/* The first pass, which needs no knots. `budget` is in bytes for each rank. If `numbered`, points keep their
 * row. */
Status cloud_survey(Cloud *cloud, Source *source, const Sieve *sieve, bool numbered, double budget);

/* For equations that come from elsewhere. The caller fills the survey. Not collective, like the next. */
void cloud_without_points(Cloud *cloud, Source *source, const Space *space);

/* How much of its points a rank with so many coefficients keeps at a time. */
double cloud_bytes_held(double all_bytes, double coefficients, const Space *space, double budget);

/* Is shown points as the sieve made them, in no order. */
typedef void PointViewer(void *context, const PointShape *shape, const double *points, int64_t count);

/* One more pass before there are knots, or at any time if the cloud moves. */
Status cloud_preview(Cloud *cloud, PointViewer *viewer, void *context);

/* Says where the points belong, and what memory is now left for them. */
Status cloud_place(Cloud *cloud, const Patch *patch, double offset, double budget);

/* One pass. `task` names it in the progress log. */
Status cloud_visit(Cloud *cloud, const CellVisitor *visitor, const char *task);

static inline bool cloud_moves(const Cloud *cloud)
{
    return cloud->relay.mover.move != NULL;
}

/* The mover's rule has changed, so the next pass applies it anew. */
void cloud_move_again(Cloud *cloud);

/* For a pass in input order over a numbered cloud. Reads a round into the source's batch and `fates`, and
 * sends its points to their owners, who find them in router.received. */
Status cloud_route_rows(Cloud *cloud, int64_t round);

void cloud_free(Cloud *cloud);
