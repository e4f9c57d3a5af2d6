/* Points in pages of one size, so that the memory which one list gives up serves the next without a copy of
 * everything ever existing. Not collective. */
#pragma once

#include "base/core/status.h"

enum { PAGE_POINTS = 512 };

typedef struct Page {
    struct Page *next;
    int64_t count;
    double points[];
} Page;

typedef struct PageList {
    Page *first;
    Page *last;
} PageList;

typedef struct PagePool {
    int width; /* doubles in a point */
    Page *spare;
    int64_t pages_in_use;
    Page *blocks; /* the allocations, chained through a Page at the start of each */
    char *fresh;  /* the untouched rest of the newest */
    int64_t fresh_pages;
} PagePool;

/* Adds an empty page to the end of a list. */
Status pages_extend(PagePool *pool, PageList *list);

Status pages_append(PagePool *pool, PageList *list, const double *points, int64_t count);

/* Hands the first page, or all pages, of a list back to the pool. */
void pages_drop_first(PagePool *pool, PageList *list);
void pages_drop_all(PagePool *pool, PageList *list);

double pages_bytes_in_use(const PagePool *pool);

/* Returns the memory to the system, which ends every list. The pool can be used again. */
void pages_free(PagePool *pool);
