/* Checked allocation. */
#pragma once

#include "base/core/status.h"

#include <stddef.h>
#include <stdlib.h>

/* Points `pointer` at `count` zeroed elements. */
#define ALLOCATE(pointer, count) memory_allocate(&(pointer), (count), sizeof *(pointer))

/* Makes room for `count` elements, keeping those there are. `capacity` is an int64_t beside the pointer. */
#define RESERVE(pointer, capacity, count) memory_reserve(&(pointer), &(capacity), (count), sizeof *(pointer))

/* Marks a local pointer whose memory is freed on return. */
#define SCOPED_MEMORY SCOPED(memory_release)

Status memory_allocate(void *pointer_address, int64_t count, size_t element_size);
Status memory_reserve(void *pointer_address, int64_t *capacity, int64_t count, size_t element_size);

/* For fresh memory that will be streamed through many times. */
void memory_prefer_huge_pages(void *memory, int64_t bytes);

/* Frees the memory and clears the pointer. */
void memory_release(void *pointer_address);
