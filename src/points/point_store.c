#include "points/point_store.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/interrupt.h"
#include "base/petsc/profiling.h"

#include <string.h>

enum { PAGES_PER_ROUND = 32, LEAST_BATCH_BYTES = 64 << 20, BATCH_BYTES_PER_ENTRY = 128 };

typedef struct Pass {
    const CellVisitor *visitor;
    int64_t points;
    bool overflowed;
} Pass;

static bool over_budget(const PointStore *store)
{
    return pages_bytes_in_use(&store->pool) + pages_bytes_in_use(&store->relay.pool) > store->budget;
}

static void forget_points(PointStore *store)
{
    bins_clear(&store->bins);
    store->waiting = (PageList){0};
    pages_free(&store->pool);
    store->keeps_waiting = false;
    store->state = STORE_ON_DISK;
}

static bool is_numbered(const PointStore *store)
{
    return store->shape.width > store->builder.shape.width;
}

static Status convert_piece(PointStore *store, int64_t round, int64_t *count, RowCounts *row_counts)
{
    TRY(source_read(store->source, round));
    const int64_t rows = store->source->batch.rows;
    TRY(RESERVE(store->batch, store->batch_capacity, rows * store->shape.width));
    if (is_numbered(store))
        TRY(RESERVE(store->fates, store->fate_capacity, rows));
    return point_builder_convert(&store->builder, store->source, store->batch, count, store->fates,
                                 row_counts);
}

/* Widens the records in place, from the last. */
static void number_rows(PointStore *store, int64_t round, int64_t count)
{
    const Comm *comm = store->source->comm;
    const int64_t rows = store->source->batch.rows;
    const int64_t width = store->builder.shape.width;
    store->rows_read = round == 0 ? 0 : store->rows_read;
    store->first_row = store->rows_read + comm_count_before(comm, rows);
    store->rows_read += comm_count(comm, rows);
    for (int64_t row = rows - 1; row >= 0; row--) {
        if (store->fates[row] != ROW_USED)
            continue;
        count--;
        double *record = store->batch + count * (width + 1);
        record[width] = (double)(store->first_row + row);
        for (int64_t k = width - 1; k >= 0; k--)
            record[k] = store->batch[count * width + k];
    }
}

static Status read_round(PointStore *store, int64_t round, RowCounts *row_counts, int64_t *count)
{
    TRY(interrupt_check(store->source->comm->mpi));
    TRY(comm_agree(store->source->comm, convert_piece(store, round, count, row_counts)));
    if (is_numbered(store))
        number_rows(store, round, *count);
    return DRAPE_OK;
}

/* Filling the memory only to empty it again would be wasted. A wrong guess costs one more reading. */
static bool heads_over_budget(const PointStore *store, int64_t round)
{
    const double share_read = (double)(round + 1) / (double)store->source->rounds;
    return share_read >= 0.05 &&
           pages_bytes_in_use(&store->pool) > fmax(1.25 * share_read * store->budget, LEAST_BATCH_BYTES);
}

static Status summarise_round(PointStore *store, int64_t round, int64_t count)
{
    point_summary_add(&store->summary, store->batch, count);
    if (store->builder.wants_digest)
        point_summary_digest(&store->summary, store->batch, count, is_numbered(store));
    if (store->state == STORE_WAITING)
        TRY(pages_append(&store->pool, &store->waiting, store->batch, count));
    if (over_budget(store) || heads_over_budget(store, round))
        forget_points(store);
    return DRAPE_OK;
}

Status point_store_summarise(PointStore *store, Source *source, const PointBuilder *builder, bool numbered,
                             double budget)
{
    const Comm *comm = source->comm;
    *store = (PointStore){.source = source,
                          .builder = *builder,
                          .shape = builder->shape,
                          .state = STORE_WAITING,
                          .budget = budget};
    store->shape.width += numbered;
    store->pool.width = store->shape.width;
    TRY(comm_agree(comm, point_summary_create(&store->summary, &store->shape, comm->size)));
    for (int64_t round = 0; round < source->rounds; round++) {
        int64_t count = 0;
        log_progress("reading", (double)round / (double)source->rounds);
        TRY(read_round(store, round, &store->summary.row_counts, &count));
        TRY(comm_agree(comm, summarise_round(store, round, count)));
    }
    point_summary_finish(&store->summary, comm);
    return source_is_grouped(source) ? group_list_create(source, &store->groups) : DRAPE_OK;
}

Status point_store_preview(PointStore *store, PointViewer *viewer, void *context)
{
    if (store->keeps_waiting || !comm_any(store->source->comm, store->state != STORE_WAITING)) {
        for (const Page *page = store->waiting.first; page; page = page->next)
            viewer(context, &store->shape, page->points, page->count);
        return DRAPE_OK;
    }
    for (int64_t round = 0; round < store->source->rounds; round++) {
        int64_t count = 0;
        log_progress("reading again", (double)round / (double)store->source->rounds);
        TRY(read_round(store, round, &(RowCounts){0}, &count));
        viewer(context, &store->shape, store->batch, count);
    }
    return DRAPE_OK;
}

/* Points that must be streamed need only come in batches that outweigh the work on the stencil for each. */
double point_store_bytes_held(double all_bytes, double coefficients, const Space *space, double budget)
{
    double entries = coefficients;
    for (int a = 0; a < space->count; a++)
        entries *= space->axes[a].degree + 1;
    return all_bytes <= budget ? all_bytes
                               : fmin(budget, fmax(BATCH_BYTES_PER_ENTRY * entries, LEAST_BATCH_BYTES));
}

static double useful_budget(const PointStore *store, double budget)
{
    const Space *space = store->subdomain->space;
    const double ranks = store->subdomain->comm->size;
    const int width = point_store_moves(store) ? store->relay.shape.width : store->pool.width;
    const double all_bytes = (double)store->summary.row_counts.points * width * sizeof(double) / ranks;
    return all_bytes <= budget ? budget
                               : point_store_bytes_held(all_bytes, space_size(space) / ranks, space, budget);
}

void point_store_without_points(PointStore *store, Source *source, const Space *space)
{
    *store = (PointStore){
        .source = source, .shape = {.axes = space->count, .width = space->count + 1}, .state = STORE_BINNED};
    store->builder.shape = store->shape;
    store->pool.width = store->shape.width;
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        store->builder.region[a] = (Interval){
            axis->low, axis->high, axis->periodic ? axis->high - axis->low : frame_turn(&source->frame, a)};
    }
}

Status point_store_place(PointStore *store, const Subdomain *subdomain, const FootPointMap *foot_map,
                         double offset, double budget)
{
    store->subdomain = subdomain;
    store->offset = offset;
    Relay *relay = &store->relay;
    if (foot_map && foot_map->move)
        TRY(comm_agree(subdomain->comm, relay_create(relay, subdomain->comm, foot_map, &store->shape)));
    store->budget = useful_budget(store, budget);
    store->keeps_waiting = point_store_moves(store);
    const double needed =
        pages_bytes_in_use(&store->pool) * (1 + (double)relay->shape.width / store->shape.width);
    if (comm_any(subdomain->comm, store->state == STORE_ON_DISK || needed > store->budget))
        forget_points(store);
    for (int a = 0; a < subdomain->space->count; a++) {
        store->builder.region[a].low = subdomain->space->axes[a].low;
        store->builder.region[a].high = subdomain->space->axes[a].high;
    }
    TRY(comm_agree(subdomain->comm, router_create(&store->router, subdomain->comm, store->shape.width)));
    if (point_store_moves(store))
        return comm_agree(subdomain->comm,
                          bins_create(&store->bins, &relay->pool, &relay->shape, &subdomain->cells));
    return comm_agree(subdomain->comm,
                      bins_create(&store->bins, &store->pool, &store->shape, &subdomain->cells));
}

static Status take_waiting(PointStore *store, int64_t *count)
{
    const int64_t width = store->shape.width;
    TRY(RESERVE(store->batch, store->batch_capacity, width * PAGES_PER_ROUND * PAGE_POINTS));
    for (int taken = 0; taken < PAGES_PER_ROUND && store->next_waiting; taken++) {
        const Page *page = store->next_waiting;
        store->next_waiting = page->next;
        memcpy(store->batch + *count * width, page->points, (size_t)(page->count * width) * sizeof(double));
        *count += page->count;
        if (!store->keeps_waiting)
            pages_drop_first(&store->pool, &store->waiting);
    }
    return DRAPE_OK;
}

static Status refuse_change(const PointStore *store)
{
    return REFUSE("%s: changed between two readings; wait until it is complete", source_name(store->source));
}

static Status number_groups(const PointStore *store, int64_t count)
{
    for (int64_t i = 0; i < count && store->shape.group_slot > 0; i++) {
        double *group = store->batch + i * store->shape.width + store->shape.group_slot;
        *group = (double)group_list_find(&store->groups, *group);
        if (*group < 0)
            return refuse_change(store);
    }
    return DRAPE_OK;
}

/* Puts the batch in cell coordinates, and finds its owners. */
static Status locate_batch(PointStore *store, int64_t count)
{
    TRY(RESERVE(store->owners, store->owner_capacity, count));
    const PointShape shape = store->shape;
    const Partition partition = *store->subdomain->partition;
    const double offset = store->offset;
    double *const end = store->batch + count * shape.width;
    for (int a = 0; a < shape.axes; a++) {
        const Axis axis = store->subdomain->space->axes[a];
        for (double *point = store->batch; point < end; point += shape.width)
            point[a] = axis_cell_coordinate(&axis, point[a]);
    }
    int *owner = store->owners;
    for (double *point = store->batch; point < end; point += shape.width) {
        point[shape.axes] -= offset;
        *owner++ = partition_owner(&partition, point);
    }
    return number_groups(store, count);
}

static Status fetch_waiting(PointStore *store, int64_t *count)
{
    TRY(take_waiting(store, count));
    return locate_batch(store, *count);
}

static Status fetch_from_disk(PointStore *store, int64_t round, int64_t *count)
{
    TRY(read_round(store, round, &(RowCounts){0}, count));
    return comm_agree(store->subdomain->comm, locate_batch(store, *count));
}

Status point_store_route_rows(PointStore *store, int64_t round)
{
    int64_t count = 0;
    TRY(fetch_from_disk(store, round, &count));
    return router_send(&store->router, store->batch, store->owners, count);
}

static Status bin_batch(PointStore *store, int64_t count)
{
    const Comm *comm = store->subdomain->comm;
    const double *points = store->batch;
    if (comm->size > 1) {
        TRY(router_send(&store->router, points, store->owners, count));
        points = store->router.received;
        count = store->router.received_count;
    }
    if (point_store_moves(store)) {
        TRY(relay_send(&store->relay, store->subdomain, points, count));
        points = store->relay.router.received;
        count = store->relay.router.received_count;
    }
    return comm_agree(comm, bins_add(&store->bins, points, count));
}

static Status route_round(PointStore *store, int64_t round, Pass *pass)
{
    const Comm *comm = store->subdomain->comm;
    int64_t count = 0;
    TRY(store->state == STORE_WAITING ? comm_agree(comm, fetch_waiting(store, &count))
                                      : fetch_from_disk(store, round, &count));
    pass->points += count;
    TRY(bin_batch(store, count));
    /* All ranks make room at once, or each would in turn keep the others waiting. */
    if (comm_any(comm, over_budget(store))) {
        TRY(comm_agree(comm, bins_visit(&store->bins, pass->visitor, false)));
        bins_clear(&store->bins);
        pass->overflowed = true;
    }
    return DRAPE_OK;
}

static Status route_all(PointStore *store, Pass *pass, const char *task)
{
    const Comm *comm = store->subdomain->comm;
    const int64_t waiting_rounds =
        (int64_t)comm_max(comm, (double)divide_up(store->pool.pages_in_use, PAGES_PER_ROUND));
    const int64_t rounds = store->state == STORE_WAITING ? waiting_rounds : store->source->rounds;
    store->next_waiting = store->waiting.first;
    for (int64_t round = 0; round < rounds; round++) {
        log_progress(task, (double)round / (double)rounds);
        TRY(route_round(store, round, pass));
    }
    return comm_count(comm, pass->points) == store->summary.row_counts.points ? DRAPE_OK
                                                                              : refuse_change(store);
}

Status point_store_visit(PointStore *store, const CellVisitor *visitor, const char *task)
{
    PROFILE_EVENT(LOG_POINT_PASS);
    Pass pass = {.visitor = visitor};
    TRY(interrupt_check(store->subdomain->comm->mpi));
    if (store->state != STORE_BINNED)
        TRY(route_all(store, &pass, task));
    const bool keeps_order = !pass.overflowed && !point_store_moves(store);
    TRY(comm_agree(store->subdomain->comm, bins_visit(&store->bins, visitor, keeps_order)));
    store->state = pass.overflowed ? STORE_ON_DISK : STORE_BINNED;
    if (pass.overflowed)
        bins_clear(&store->bins);
    if (pass.overflowed && store->keeps_waiting)
        forget_points(store);
    return DRAPE_OK;
}

void point_store_limit(PointStore *store, double budget)
{
    store->budget = fmin(store->budget, useful_budget(store, budget));
    if (!comm_any(store->subdomain->comm, over_budget(store)))
        return;
    forget_points(store);
    pages_free(&store->relay.pool);
}

void point_store_move_again(PointStore *store)
{
    bins_clear(&store->bins);
    store->state = store->keeps_waiting ? STORE_WAITING : STORE_ON_DISK;
}

void point_store_free(PointStore *store)
{
    point_summary_free(&store->summary);
    group_list_free(&store->groups);
    memory_release(&store->fates);
    router_free(&store->router);
    bins_free(&store->bins);
    relay_free(&store->relay);
    pages_free(&store->pool);
    memory_release(&store->batch);
    memory_release(&store->owners);
}
