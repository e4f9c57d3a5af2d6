#include "points/pages.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <string.h>

/* A block is large enough for malloc to hand it back to the system when freed. */
enum { BLOCK_BYTES = 40 << 20 };

static int64_t page_bytes(const PagePool *pool)
{
    return (int64_t)sizeof(Page) + (int64_t)sizeof(double) * PAGE_POINTS * pool->width;
}

static Status take_fresh(PagePool *pool, Page **page)
{
    if (pool->fresh_pages == 0) {
        Page *block = NULL;
        TRY(ALLOCATE(block, BLOCK_BYTES / (int64_t)sizeof(Page)));
        if (pool->blocks)
            memory_prefer_huge_pages(block, BLOCK_BYTES);
        block->next = pool->blocks;
        pool->blocks = block;
        pool->fresh = (char *)block->points;
        pool->fresh_pages = BLOCK_BYTES / page_bytes(pool) - 1;
    }
    *page = (void *)pool->fresh;
    pool->fresh += page_bytes(pool);
    pool->fresh_pages--;
    return DRAPE_OK;
}

Status pages_extend(PagePool *pool, PageList *list)
{
    Page *page = pool->spare;
    if (page)
        pool->spare = page->next;
    else
        TRY(take_fresh(pool, &page));
    pool->pages_in_use++;
    page->next = NULL;
    page->count = 0;
    *(list->last ? &list->last->next : &list->first) = page;
    list->last = page;
    return DRAPE_OK;
}

Status pages_append(PagePool *pool, PageList *list, const double *points, int64_t count)
{
    while (count > 0) {
        if (list->last == NULL || list->last->count == PAGE_POINTS)
            TRY(pages_extend(pool, list));
        Page *page = list->last;
        const int64_t taken = min64(count, PAGE_POINTS - page->count);
        memcpy(page->points + page->count * pool->width, points,
               (size_t)(taken * pool->width) * sizeof(double));
        page->count += taken;
        points += taken * pool->width;
        count -= taken;
    }
    return DRAPE_OK;
}

void pages_drop_first(PagePool *pool, PageList *list)
{
    Page *page = list->first;
    list->first = page->next;
    list->last = list->first ? list->last : NULL;
    page->next = pool->spare;
    pool->spare = page;
    pool->pages_in_use--;
}

void pages_drop_all(PagePool *pool, PageList *list)
{
    while (list->first)
        pages_drop_first(pool, list);
}

double pages_bytes_in_use(const PagePool *pool)
{
    return (double)pool->pages_in_use * (double)page_bytes(pool);
}

void pages_free(PagePool *pool)
{
    while (pool->blocks) {
        Page *block = pool->blocks;
        pool->blocks = block->next;
        free(block);
    }
    *pool = (PagePool){.width = pool->width};
}
