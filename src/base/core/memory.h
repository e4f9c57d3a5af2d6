/* Allocation that checks for overflow, and reports a lack of memory as a Status. */
#pragma once

#include "base/core/status.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

/* Points `pointer` at `count` zeroed elements. */
#define ALLOCATE(pointer, count) memory_allocate(&(pointer), (count), sizeof *(pointer))

/* Grows an array to at least `count` elements, and keeps its contents. New elements are not zeroed.
 * `capacity` is the int64_t that records its size. */
#define RESERVE(pointer, capacity, count) memory_reserve(&(pointer), &(capacity), (count), sizeof *(pointer))

/* Marks a local pointer whose memory is freed on return. */
#define SCOPED_MEMORY SCOPED(memory_release)

Status memory_allocate(void *pointer_address, int64_t count, size_t element_size);
Status memory_reserve(void *pointer_address, int64_t *capacity, int64_t count, size_t element_size);

/* Asks the kernel for huge pages, for a large new array that will be read many times. */
void memory_prefer_huge_pages(void *memory, int64_t bytes);

/* Copies a few doubles, such as a point. For the usual counts a loop or a call would cost more than the copy,
 * so they go as two runs of three, which may overlap. */
static inline void memory_copy_short(double *restrict to, const double *restrict from, int64_t count)
{
    if (count < 3 || count > 6) {
        memcpy(to, from, (size_t)count * sizeof *to);
        return;
    }
    memcpy(to, from, 3 * sizeof *to);
    memcpy(to + count - 3, from + count - 3, 3 * sizeof *to);
}

/* Frees the memory and clears the pointer. */
void memory_release(void *pointer_address);
