/* The points of a fit, as passes over the cells that each rank owns.
 *
 * Points stay in memory while they fit a budget. Otherwise each pass reads and routes them again, and shows
 * them a budget's worth at a time. Visitors cannot tell the difference. Everything here is collective. */
#pragma once

#include "region/bins.h"
#include "region/patch.h"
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
    Survey survey;
    CloudState state;
    double budget;
    PagePool pool;
    PageList waiting;
    const Patch *patch;
    double offset; /* taken off every value */
    Router router;
    Bins bins;
    double *batch;
    int64_t batch_capacity;
    int *owners;
    int64_t owner_capacity;
} Cloud;

/* The first pass, which needs no knots. `budget` is in bytes for each rank. */
Status cloud_survey(Cloud *cloud, Source *source, const Sieve *sieve, double budget);

/* Says where the points belong, and what memory is now left for them. */
Status cloud_place(Cloud *cloud, const Patch *patch, double offset, double budget);

/* One pass. `task` names it in the progress log. */
Status cloud_visit(Cloud *cloud, const CellVisitor *visitor, const char *task);

void cloud_free(Cloud *cloud);
