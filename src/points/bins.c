#include "points/bins.h"

#include "base/core/memory.h"
#include "spline/axis.h"

#include <assert.h>
#include <string.h>

enum { MOST_BUCKETS = 1024, SORTED_STRIDE = MAX_VISIT_POINTS + 72 };

/* A run is as many pages as can be sorted at once. */
enum { RUN_PAGES = MAX_VISIT_POINTS / PAGE_POINTS };

/* Numbers the cells of a box from the cell coordinates of a point. */
typedef struct Numbering {
    int axes;
    int64_t stride[MAX_AXES];
    int64_t end[MAX_AXES];
    int64_t origin;
} Numbering;

static Numbering numbering_from(const Bins *bins, int64_t first_cell)
{
    Numbering numbering = {.axes = bins->shape.axes,
                           .origin = box_shift(&bins->cells, bins->cells.low) + first_cell};
    for (int a = 0; a < MAX_AXES; a++) {
        numbering.stride[a] = box_stride(&bins->cells, a);
        numbering.end[a] = bins->cells.high[a];
    }
    return numbering;
}

static inline int64_t cell_number(const Numbering *numbering, const double *point)
{
    int64_t number = cell_holding(point[0], numbering->end[0]) - numbering->origin;
    for (int a = 1; a < numbering->axes; a++)
        number += cell_holding(point[a], numbering->end[a]) * numbering->stride[a];
    return number;
}

Status bins_create(Bins *bins, PagePool *pool, const PointShape *shape, const Box *cells)
{
    *bins = (Bins){.pool = pool, .shape = *shape, .cells = *cells};
    bins->labels = shape->width - (shape->axes + 1) - (shape->weight_slot > 0);
    while (box_volume(cells) >> bins->bucket_shift >= MOST_BUCKETS)
        bins->bucket_shift++;
    const int64_t cells_per_bucket = (int64_t)1 << bins->bucket_shift;
    TRY(ALLOCATE(bins->buckets, MOST_BUCKETS));
    bins->bucket_count = divide_up(box_volume(cells), cells_per_bucket);
    TRY(ALLOCATE(bins->keys, MAX_VISIT_POINTS));

    return ALLOCATE(bins->sorted, (int64_t)(shape->axes + 2 + bins->labels) * SORTED_STRIDE);
}

Status bins_add(Bins *bins, const double *points, int64_t count)
{
    const Numbering numbering = numbering_from(bins, 0);
    const int64_t width = bins->shape.width;
    const int shift = bins->bucket_shift;
    assert(!bins->is_sorted);
    for (const double *point = points; point < points + count * width; point += width) {
        PageList *bucket = &bins->buckets[cell_number(&numbering, point) >> shift];
        if (bucket->last == NULL || bucket->last->count == PAGE_POINTS)
            TRY(pages_extend(bins->pool, bucket));
        double *place = bucket->last->points + bucket->last->count++ * width;
        __builtin_prefetch(place + 16, 1); /* there are more buckets than the processor can follow */
        memory_copy_short(place, point, width);
    }
    return DRAPE_OK;
}

/* Counts the points of each cell in a run. Cell c is then to be filled from starts[c + 1], which leaves
 * starts[c] as its start. */
static void count_cells(const Bins *bins, const Numbering *numbering, const Page *first, const Page *end,
                        int32_t *starts)
{
    const int64_t cells = (int64_t)1 << bins->bucket_shift;
    const int64_t width = bins->shape.width;
    int32_t *key = bins->keys;
    memset(starts, 0, (size_t)(cells + 2) * sizeof *starts);
    for (const Page *page = first; page && page != end; page = page->next) {
        for (int64_t i = 0; i < page->count; i++, key++) {
            __builtin_prefetch((page->next ? page->next : page)->points + i * width);
            *key = (int32_t)cell_number(numbering, page->points + i * width);
            starts[*key + 2]++;
        }
    }
    for (int64_t c = 2; c < cells + 2; c++)
        starts[c] += starts[c - 1];
}

static void sort_pages(const Bins *bins, const Page *first, const Page *end, int32_t *starts)
{
    const PointShape shape = bins->shape;
    const Box cells = bins->cells;
    const int labels = bins->labels;
    const int32_t *key = bins->keys;
    for (const Page *page = first; page && page != end; page = page->next) {
        for (const double *point = page->points; point < page->points + page->count * shape.width;
             point += shape.width) {
            double *place = bins->sorted + starts[*key++ + 1]++;
            for (int64_t a = 0; a < shape.axes; a++)
                place[a * SORTED_STRIDE] = point[a] - (double)cell_holding(point[a], cells.high[a]);
            place[(int64_t)shape.axes * SORTED_STRIDE] = point[shape.axes];
            place[(int64_t)(shape.axes + 1) * SORTED_STRIDE] = point_weight(&shape, point);
            for (int64_t k = 0; k < labels; k++)
                place[(shape.axes + 2 + k) * SORTED_STRIDE] = point[shape.width - labels + k];
        }
    }
}

static void show_cells(const Bins *bins, int64_t first_cell, const int32_t *starts,
                       const CellVisitor *visitor)
{
    const int64_t axes = bins->shape.axes;
    const bool has_group = bins->shape.group_slot > 0;
    const int64_t group_column = axes + 2 + bins->shape.extras;
    Cursor cell = box_points(&bins->cells);
    box_index(&bins->cells, first_cell, cell.at);
    for (int64_t c = 0; c < (int64_t)1 << bins->bucket_shift; c++, cursor_next(&cell)) {
        const double *first = bins->sorted + starts[c];
        CellPoints points = {.count = starts[c + 1] - starts[c],
                             .value = first + axes * SORTED_STRIDE,
                             .weight = first + (axes + 1) * SORTED_STRIDE,
                             .group = has_group ? first + group_column * SORTED_STRIDE : NULL,
                             .extras = first + (axes + 2) * SORTED_STRIDE,
                             .extra_stride = SORTED_STRIDE,
                             .row = bins->labels > bins->shape.extras + has_group
                                        ? first + (group_column + has_group) * SORTED_STRIDE
                                        : NULL};
        for (int64_t a = 0; a < axes; a++)
            points.local[a] = first + a * SORTED_STRIDE;
        if (points.count > 0)
            visitor->visit(visitor->context, cell.at, &points);
    }
}

/* ---- Sorted pages, which hold columns in place of records ---- */

typedef enum PageCopy { TO_PAGES, FROM_PAGES } PageCopy;

/* The weights have a column among the sorted points even if a record has none. */
static void copy_columns(const Bins *bins, Page *first, const Page *end, PageCopy direction)
{
    const PointShape *shape = &bins->shape;
    int64_t done = 0;
    for (Page *page = first; page && page != end; done += page->count, page = page->next) {
        const size_t bytes = (size_t)page->count * sizeof(double);
        for (int64_t k = 0; k < shape->width; k++) {
            const int64_t column = k + (k > shape->axes && shape->weight_slot == 0);
            double *sorted = bins->sorted + column * SORTED_STRIDE + done;
            if (direction == TO_PAGES)
                memcpy(page->points + k * PAGE_POINTS, sorted, bytes);
            else
                memcpy(sorted, page->points + k * PAGE_POINTS, bytes);
        }
    }
}

static int64_t starts_of_a_run(const Bins *bins)
{
    return ((int64_t)1 << bins->bucket_shift) + 2;
}

/* All pages of a bucket but the last are full. */
static Status reserve_starts(Bins *bins)
{
    int64_t runs = 0;
    for (int64_t b = 0; b < bins->bucket_count; b++) {
        int64_t pages = 0;
        for (const Page *page = bins->buckets[b].first; page; page = page->next)
            pages++;
        runs += divide_up(pages, RUN_PAGES);
    }
    return RESERVE(bins->starts, bins->start_capacity, runs * starts_of_a_run(bins));
}

static Page *end_of_run(Page *page)
{
    for (int64_t k = 0; page && k < RUN_PAGES; k++)
        page = page->next;
    return page;
}

Status bins_visit(Bins *bins, const CellVisitor *visitor, bool keeps_order)
{
    if (!bins->is_sorted)
        TRY(reserve_starts(bins));
    int32_t *starts = bins->starts;
    for (int64_t b = 0; b < bins->bucket_count; b++) {
        const Numbering numbering = numbering_from(bins, b << bins->bucket_shift);
        for (Page *page = bins->buckets[b].first; page != NULL;) {
            Page *end = end_of_run(page);
            if (!bins->is_sorted) {
                count_cells(bins, &numbering, page, end, starts);
                sort_pages(bins, page, end, starts);
            }
            if (keeps_order)
                copy_columns(bins, page, end, bins->is_sorted ? FROM_PAGES : TO_PAGES);
            show_cells(bins, b << bins->bucket_shift, starts, visitor);
            starts += keeps_order ? starts_of_a_run(bins) : 0;
            page = end;
        }
    }
    bins->is_sorted = keeps_order;
    return DRAPE_OK;
}

void bins_clear(Bins *bins)
{
    for (int64_t b = 0; b < bins->bucket_count; b++)
        pages_drop_all(bins->pool, &bins->buckets[b]);
    bins->is_sorted = false;
}

void bins_free(Bins *bins)
{
    free(bins->buckets);
    free(bins->keys);
    free(bins->starts);
    free(bins->sorted);
    *bins = (Bins){0};
}
