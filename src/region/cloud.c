#include "region/cloud.h"

#include "base/log.h"
#include "base/memory.h"

#include <string.h>

enum { PAGES_PER_ROUND = 32, LEAST_BATCH_BYTES = 64 << 20, BATCH_BYTES_PER_ENTRY = 128 };

typedef struct Pass {
    const CellVisitor *visitor;
    Tally tally;
    bool overflowed;
} Pass;

static bool over_budget(const Cloud *cloud)
{
    return pages_bytes_in_use(&cloud->pool) > cloud->budget;
}

static void forget_points(Cloud *cloud)
{
    bins_clear(&cloud->bins);
    cloud->waiting = (PageList){0};
    pages_free(&cloud->pool);
    cloud->state = CLOUD_ON_DISK;
}

static Status read_round(Cloud *cloud, int64_t round, Tally *tally, int64_t *count)
{
    TRY(source_read(cloud->source, round));
    TRY(RESERVE(cloud->batch, cloud->batch_capacity, cloud->source->batch.rows * cloud->sieve.shape.width));
    return sieve_batch(&cloud->sieve, cloud->source, cloud->batch, count, tally);
}

/* Filling the memory only to empty it again would be wasted. A wrong guess costs one more reading. */
static bool heads_over_budget(const Cloud *cloud, int64_t round)
{
    const double share_read = (double)(round + 1) / (double)cloud->source->rounds;
    return share_read >= 0.05 &&
           pages_bytes_in_use(&cloud->pool) > fmax(1.25 * share_read * cloud->budget, LEAST_BATCH_BYTES);
}

static Status survey_round(Cloud *cloud, int64_t round)
{
    int64_t count = 0;
    TRY(read_round(cloud, round, &cloud->survey.tally, &count));
    survey_add(&cloud->survey, cloud->batch, count);
    if (cloud->state == CLOUD_WAITING)
        TRY(pages_append(&cloud->pool, &cloud->waiting, cloud->batch, count));
    if (over_budget(cloud) || heads_over_budget(cloud, round))
        forget_points(cloud);
    return DRAPE_OK;
}

Status cloud_survey(Cloud *cloud, Source *source, const Sieve *sieve, double budget)
{
    const Team *team = source->team;
    *cloud = (Cloud){.source = source,
                     .sieve = *sieve,
                     .state = CLOUD_WAITING,
                     .budget = budget,
                     .pool.width = sieve->shape.width};
    TRY(team_agree(team, survey_create(&cloud->survey, &sieve->shape, team->size)));
    for (int64_t round = 0; round < source->rounds; round++) {
        log_progress("reading", (double)round / (double)source->rounds);
        TRY(team_agree(team, survey_round(cloud, round)));
    }
    survey_finish(&cloud->survey, team);
    return DRAPE_OK;
}

/* Points that must be streamed need only come in batches that outweigh the work on the stencil for each. */
static double useful_budget(const Cloud *cloud, double budget)
{
    const Patch *patch = cloud->patch;
    const double ranks = patch->team->size;
    if ((double)cloud->survey.tally.points * cloud->pool.width * sizeof(double) <= budget * ranks)
        return budget;
    double entries = space_size(patch->space) / ranks;
    for (int a = 0; a < patch->space->count; a++)
        entries *= patch->reach[a] + 1;
    return fmin(budget, fmax(BATCH_BYTES_PER_ENTRY * entries, LEAST_BATCH_BYTES));
}

Status cloud_place(Cloud *cloud, const Patch *patch, double offset, double budget)
{
    cloud->patch = patch;
    cloud->offset = offset;
    cloud->budget = useful_budget(cloud, budget);
    if (team_any(patch->team, cloud->state == CLOUD_ON_DISK || over_budget(cloud)))
        forget_points(cloud);
    for (int a = 0; a < patch->space->count; a++) {
        cloud->sieve.region[a].low = patch->space->axes[a].low;
        cloud->sieve.region[a].high = patch->space->axes[a].high;
    }
    TRY(router_create(&cloud->router, patch->team, cloud->sieve.shape.width));
    return team_agree(patch->team,
                      bins_create(&cloud->bins, &cloud->pool, &cloud->sieve.shape, &patch->cells));
}

static Status take_waiting(Cloud *cloud, int64_t *count)
{
    const int64_t width = cloud->sieve.shape.width;
    TRY(RESERVE(cloud->batch, cloud->batch_capacity, width * PAGES_PER_ROUND * PAGE_POINTS));
    for (int taken = 0; taken < PAGES_PER_ROUND && cloud->waiting.first; taken++) {
        const Page *page = cloud->waiting.first;
        memcpy(cloud->batch + *count * width, page->points, (size_t)(page->count * width) * sizeof(double));
        *count += page->count;
        pages_drop_first(&cloud->pool, &cloud->waiting);
    }
    return DRAPE_OK;
}

/* Fills the batch with the next points, in cell coordinates, and finds their owners. */
static Status fetch_round(Cloud *cloud, int64_t round, Pass *pass, int64_t *count)
{
    TRY(cloud->state == CLOUD_WAITING ? take_waiting(cloud, count)
                                      : read_round(cloud, round, &pass->tally, count));
    TRY(RESERVE(cloud->owners, cloud->owner_capacity, *count));
    const PointShape shape = cloud->sieve.shape;
    const Partition partition = *cloud->patch->partition;
    const double offset = cloud->offset;
    double *const end = cloud->batch + *count * shape.width;
    for (int a = 0; a < shape.axes; a++) {
        const Axis axis = cloud->patch->space->axes[a];
        for (double *point = cloud->batch; point < end; point += shape.width)
            point[a] = axis_cell_coordinate(&axis, point[a]);
    }
    int *owner = cloud->owners;
    for (double *point = cloud->batch; point < end; point += shape.width) {
        point[shape.axes] -= offset;
        *owner++ = partition_owner(&partition, point);
    }
    return DRAPE_OK;
}

static Status route_round(Cloud *cloud, int64_t round, Pass *pass)
{
    const Team *team = cloud->patch->team;
    int64_t count = 0;
    TRY(team_agree(team, fetch_round(cloud, round, pass, &count)));
    if (team->size > 1) {
        TRY(router_send(&cloud->router, cloud->batch, cloud->owners, count));
        TRY(team_agree(team, bins_add(&cloud->bins, cloud->router.received, cloud->router.received_count)));
    } else {
        TRY(bins_add(&cloud->bins, cloud->batch, count));
    }
    /* All ranks make room at once, or each would in turn keep the others waiting. */
    if (team_any(team, over_budget(cloud))) {
        bins_visit(&cloud->bins, pass->visitor);
        bins_clear(&cloud->bins);
        pass->overflowed = true;
    }
    return DRAPE_OK;
}

static Status route_all(Cloud *cloud, Pass *pass, const char *task)
{
    const Team *team = cloud->patch->team;
    const int64_t waiting_rounds =
        (int64_t)team_max(team, (double)divide_up(cloud->pool.pages_in_use, PAGES_PER_ROUND));
    const int64_t rounds = cloud->state == CLOUD_WAITING ? waiting_rounds : cloud->source->rounds;
    for (int64_t round = 0; round < rounds; round++) {
        log_progress(task, (double)round / (double)rounds);
        TRY(route_round(cloud, round, pass));
    }
    if (cloud->state == CLOUD_ON_DISK && team_count(team, pass->tally.points) != cloud->survey.tally.points)
        return REFUSE("%s: changed between two readings; wait until it is complete",
                      source_name(cloud->source));
    return DRAPE_OK;
}

Status cloud_visit(Cloud *cloud, const CellVisitor *visitor, const char *task)
{
    Pass pass = {.visitor = visitor};
    if (cloud->state != CLOUD_BINNED)
        TRY(route_all(cloud, &pass, task));
    bins_visit(&cloud->bins, visitor);
    cloud->state = pass.overflowed ? CLOUD_ON_DISK : CLOUD_BINNED;
    if (pass.overflowed)
        bins_clear(&cloud->bins);
    return DRAPE_OK;
}

void cloud_free(Cloud *cloud)
{
    survey_free(&cloud->survey);
    router_free(&cloud->router);
    bins_free(&cloud->bins);
    pages_free(&cloud->pool);
    memory_release(&cloud->batch);
    memory_release(&cloud->owners);
}
