#include "region/cloud.h"

#include "base/interrupt.h"
#include "base/log.h"
#include "base/memory.h"

#include <string.h>

enum { PAGES_PER_ROUND = 32, LEAST_BATCH_BYTES = 64 << 20, BATCH_BYTES_PER_ENTRY = 128 };

typedef struct Pass {
    const CellVisitor *visitor;
    int64_t points;
    bool overflowed;
} Pass;

static bool over_budget(const Cloud *cloud)
{
    return pages_bytes_in_use(&cloud->pool) + pages_bytes_in_use(&cloud->relay.pool) > cloud->budget;
}

static void forget_points(Cloud *cloud)
{
    bins_clear(&cloud->bins);
    cloud->waiting = (PageList){0};
    pages_free(&cloud->pool);
    cloud->keeps_waiting = false;
    cloud->state = CLOUD_ON_DISK;
}

static bool is_numbered(const Cloud *cloud)
{
    return cloud->shape.width > cloud->sieve.shape.width;
}

static Status sieve_piece(Cloud *cloud, int64_t round, int64_t *count, Tally *tally)
{
    TRY(source_read(cloud->source, round));
    const int64_t rows = cloud->source->batch.rows;
    TRY(RESERVE(cloud->batch, cloud->batch_capacity, rows * cloud->shape.width));
    if (!is_numbered(cloud))
        return sieve_batch(&cloud->sieve, cloud->source, cloud->batch, count, tally);
    TRY(RESERVE(cloud->fates, cloud->fate_capacity, rows));
    TRY(sieve_rows(&cloud->sieve, cloud->source, cloud->batch, count, cloud->fates));
    int64_t *const counts[] = {
        [ROW_MISSING] = &tally->missing, [ROW_OUTSIDE] = &tally->outside, [ROW_FILTERED] = &tally->filtered};
    for (int64_t row = 0; row < rows; row++)
        if (cloud->fates[row] != ROW_USED)
            ++*counts[cloud->fates[row]];
    tally->rows += rows;
    tally->points += *count;
    return DRAPE_OK;
}

/* Widens the records in place, from the last. */
static void number_rows(Cloud *cloud, int64_t round, int64_t count)
{
    const Team *team = cloud->source->team;
    const int64_t rows = cloud->source->batch.rows;
    const int64_t width = cloud->sieve.shape.width;
    cloud->rows_read = round == 0 ? 0 : cloud->rows_read;
    cloud->first_row = cloud->rows_read + team_count_before(team, rows);
    cloud->rows_read += team_count(team, rows);
    for (int64_t row = rows - 1; row >= 0; row--) {
        if (cloud->fates[row] != ROW_USED)
            continue;
        count--;
        double *record = cloud->batch + count * (width + 1);
        record[width] = (double)(cloud->first_row + row);
        for (int64_t k = width - 1; k >= 0; k--)
            record[k] = cloud->batch[count * width + k];
    }
}

static Status read_round(Cloud *cloud, int64_t round, Tally *tally, int64_t *count)
{
    TRY(interrupt_check(cloud->source->team->comm));
    TRY(team_agree(cloud->source->team, sieve_piece(cloud, round, count, tally)));
    if (is_numbered(cloud))
        number_rows(cloud, round, *count);
    return DRAPE_OK;
}

/* Filling the memory only to empty it again would be wasted. A wrong guess costs one more reading. */
static bool heads_over_budget(const Cloud *cloud, int64_t round)
{
    const double share_read = (double)(round + 1) / (double)cloud->source->rounds;
    return share_read >= 0.05 &&
           pages_bytes_in_use(&cloud->pool) > fmax(1.25 * share_read * cloud->budget, LEAST_BATCH_BYTES);
}

static Status survey_round(Cloud *cloud, int64_t round, int64_t count)
{
    survey_add(&cloud->survey, cloud->batch, count);
    if (cloud->sieve.wants_digest)
        survey_digest(&cloud->survey, cloud->batch, count, is_numbered(cloud));
    if (cloud->state == CLOUD_WAITING)
        TRY(pages_append(&cloud->pool, &cloud->waiting, cloud->batch, count));
    if (over_budget(cloud) || heads_over_budget(cloud, round))
        forget_points(cloud);
    return DRAPE_OK;
}

Status cloud_survey(Cloud *cloud, Source *source, const Sieve *sieve, bool numbered, double budget)
{
    const Team *team = source->team;
    *cloud = (Cloud){
        .source = source, .sieve = *sieve, .shape = sieve->shape, .state = CLOUD_WAITING, .budget = budget};
    cloud->shape.width += numbered;
    cloud->pool.width = cloud->shape.width;
    TRY(team_agree(team, survey_create(&cloud->survey, &cloud->shape, team->size)));
    for (int64_t round = 0; round < source->rounds; round++) {
        int64_t count = 0;
        log_progress("reading", (double)round / (double)source->rounds);
        TRY(read_round(cloud, round, &cloud->survey.tally, &count));
        TRY(team_agree(team, survey_round(cloud, round, count)));
    }
    survey_finish(&cloud->survey, team);
    return source_is_grouped(source) ? source_list_groups(source, &cloud->groups) : DRAPE_OK;
}

Status cloud_preview(Cloud *cloud, PointViewer *viewer, void *context)
{
    if (cloud->keeps_waiting || !team_any(cloud->source->team, cloud->state != CLOUD_WAITING)) {
        for (const Page *page = cloud->waiting.first; page; page = page->next)
            viewer(context, &cloud->shape, page->points, page->count);
        return DRAPE_OK;
    }
    for (int64_t round = 0; round < cloud->source->rounds; round++) {
        int64_t count = 0;
        log_progress("reading again", (double)round / (double)cloud->source->rounds);
        TRY(read_round(cloud, round, &(Tally){0}, &count));
        viewer(context, &cloud->shape, cloud->batch, count);
    }
    return DRAPE_OK;
}

/* Points that must be streamed need only come in batches that outweigh the work on the stencil for each. */
double cloud_bytes_held(double all_bytes, double coefficients, const Space *space, double budget)
{
    double entries = coefficients;
    for (int a = 0; a < space->count; a++)
        entries *= space->axes[a].degree + 1;
    return all_bytes <= budget ? all_bytes
                               : fmin(budget, fmax(BATCH_BYTES_PER_ENTRY * entries, LEAST_BATCH_BYTES));
}

static double useful_budget(const Cloud *cloud, double budget)
{
    const Space *space = cloud->patch->space;
    const double ranks = cloud->patch->team->size;
    const int width = cloud_moves(cloud) ? cloud->relay.shape.width : cloud->pool.width;
    const double all_bytes = (double)cloud->survey.tally.points * width * sizeof(double) / ranks;
    return all_bytes <= budget ? budget
                               : cloud_bytes_held(all_bytes, space_size(space) / ranks, space, budget);
}

void cloud_without_points(Cloud *cloud, Source *source, const Space *space)
{
    *cloud = (Cloud){
        .source = source, .shape = {.axes = space->count, .width = space->count + 1}, .state = CLOUD_BINNED};
    cloud->sieve.shape = cloud->shape;
    cloud->pool.width = cloud->shape.width;
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        cloud->sieve.region[a] = (Interval){
            axis->low, axis->high, axis->periodic ? axis->high - axis->low : frame_turn(&source->frame, a)};
    }
}

Status cloud_place(Cloud *cloud, const Patch *patch, double offset, double budget)
{
    cloud->patch = patch;
    cloud->offset = offset;
    Relay *relay = &cloud->relay;
    if (cloud_moves(cloud))
        TRY(team_agree(patch->team, relay_create(relay, patch->team, &cloud->shape)));
    cloud->budget = useful_budget(cloud, budget);
    cloud->keeps_waiting = cloud_moves(cloud);
    const double needed =
        pages_bytes_in_use(&cloud->pool) * (1 + (double)relay->shape.width / cloud->shape.width);
    if (team_any(patch->team, cloud->state == CLOUD_ON_DISK || needed > cloud->budget))
        forget_points(cloud);
    for (int a = 0; a < patch->space->count; a++) {
        cloud->sieve.region[a].low = patch->space->axes[a].low;
        cloud->sieve.region[a].high = patch->space->axes[a].high;
    }
    TRY(team_agree(patch->team, router_create(&cloud->router, patch->team, cloud->shape.width)));
    if (cloud_moves(cloud))
        return team_agree(patch->team, bins_create(&cloud->bins, &relay->pool, &relay->shape, &patch->cells));
    return team_agree(patch->team, bins_create(&cloud->bins, &cloud->pool, &cloud->shape, &patch->cells));
}

static Status take_waiting(Cloud *cloud, int64_t *count)
{
    const int64_t width = cloud->shape.width;
    TRY(RESERVE(cloud->batch, cloud->batch_capacity, width * PAGES_PER_ROUND * PAGE_POINTS));
    for (int taken = 0; taken < PAGES_PER_ROUND && cloud->next_waiting; taken++) {
        const Page *page = cloud->next_waiting;
        cloud->next_waiting = page->next;
        memcpy(cloud->batch + *count * width, page->points, (size_t)(page->count * width) * sizeof(double));
        *count += page->count;
        if (!cloud->keeps_waiting)
            pages_drop_first(&cloud->pool, &cloud->waiting);
    }
    return DRAPE_OK;
}

static Status refuse_change(const Cloud *cloud)
{
    return REFUSE("%s: changed between two readings; wait until it is complete", source_name(cloud->source));
}

static Status number_groups(const Cloud *cloud, int64_t count)
{
    for (int64_t i = 0; i < count && cloud->shape.group_slot > 0; i++) {
        double *group = cloud->batch + i * cloud->shape.width + cloud->shape.group_slot;
        *group = (double)group_list_find(&cloud->groups, *group);
        if (*group < 0)
            return refuse_change(cloud);
    }
    return DRAPE_OK;
}

/* Puts the batch in cell coordinates, and finds its owners. */
static Status locate_batch(Cloud *cloud, int64_t count)
{
    TRY(RESERVE(cloud->owners, cloud->owner_capacity, count));
    const PointShape shape = cloud->shape;
    const Partition partition = *cloud->patch->partition;
    const double offset = cloud->offset;
    double *const end = cloud->batch + count * shape.width;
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
    return number_groups(cloud, count);
}

static Status fetch_waiting(Cloud *cloud, int64_t *count)
{
    TRY(take_waiting(cloud, count));
    return locate_batch(cloud, *count);
}

static Status fetch_from_disk(Cloud *cloud, int64_t round, int64_t *count)
{
    TRY(read_round(cloud, round, &(Tally){0}, count));
    return team_agree(cloud->patch->team, locate_batch(cloud, *count));
}

Status cloud_route_rows(Cloud *cloud, int64_t round)
{
    int64_t count = 0;
    TRY(fetch_from_disk(cloud, round, &count));
    return router_send(&cloud->router, cloud->batch, cloud->owners, count);
}

static Status bin_batch(Cloud *cloud, int64_t count)
{
    const Team *team = cloud->patch->team;
    const double *points = cloud->batch;
    if (team->size > 1) {
        TRY(router_send(&cloud->router, points, cloud->owners, count));
        points = cloud->router.received;
        count = cloud->router.received_count;
    }
    if (cloud_moves(cloud)) {
        TRY(relay_send(&cloud->relay, cloud->patch, points, count));
        points = cloud->relay.router.received;
        count = cloud->relay.router.received_count;
    }
    return team_agree(team, bins_add(&cloud->bins, points, count));
}

static Status route_round(Cloud *cloud, int64_t round, Pass *pass)
{
    const Team *team = cloud->patch->team;
    int64_t count = 0;
    TRY(cloud->state == CLOUD_WAITING ? team_agree(team, fetch_waiting(cloud, &count))
                                      : fetch_from_disk(cloud, round, &count));
    pass->points += count;
    TRY(bin_batch(cloud, count));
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
    cloud->next_waiting = cloud->waiting.first;
    for (int64_t round = 0; round < rounds; round++) {
        log_progress(task, (double)round / (double)rounds);
        TRY(route_round(cloud, round, pass));
    }
    return team_count(team, pass->points) == cloud->survey.tally.points ? DRAPE_OK : refuse_change(cloud);
}

Status cloud_visit(Cloud *cloud, const CellVisitor *visitor, const char *task)
{
    Pass pass = {.visitor = visitor};
    TRY(interrupt_check(cloud->patch->team->comm));
    if (cloud->state != CLOUD_BINNED)
        TRY(route_all(cloud, &pass, task));
    bins_visit(&cloud->bins, visitor);
    cloud->state = pass.overflowed ? CLOUD_ON_DISK : CLOUD_BINNED;
    if (pass.overflowed)
        bins_clear(&cloud->bins);
    if (pass.overflowed && cloud->keeps_waiting)
        forget_points(cloud);
    return DRAPE_OK;
}

void cloud_move_again(Cloud *cloud)
{
    bins_clear(&cloud->bins);
    cloud->state = cloud->keeps_waiting ? CLOUD_WAITING : CLOUD_ON_DISK;
}

void cloud_free(Cloud *cloud)
{
    survey_free(&cloud->survey);
    group_list_free(&cloud->groups);
    memory_release(&cloud->fates);
    router_free(&cloud->router);
    bins_free(&cloud->bins);
    relay_free(&cloud->relay);
    pages_free(&cloud->pool);
    memory_release(&cloud->batch);
    memory_release(&cloud->owners);
}
