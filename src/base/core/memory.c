#include "base/core/memory.h"

#include <string.h>
#include <sys/mman.h>

enum { PAGE_BYTES = 4096, LEAST_HUGE_BYTES = 8 << 20 };

static Status out_of_memory(int64_t count, size_t element_size)
{
    return FAIL(
        "out of memory when %.0f MB more were needed; use more ranks, fewer cells or a lower --memory",
        (double)count * (double)element_size / (1 << 20));
}

void memory_prefer_huge_pages(void *memory, int64_t bytes)
{
#ifdef MADV_HUGEPAGE
    const size_t into_page = (uintptr_t)memory % PAGE_BYTES;
    if (bytes >= LEAST_HUGE_BYTES)
        madvise((char *)memory - into_page, (size_t)bytes + into_page, MADV_HUGEPAGE);
#else
    (void)memory;
    (void)bytes;
#endif
}

Status memory_allocate(void *pointer_address, int64_t count, size_t element_size)
{
    void *memory = NULL;
    /* An empty array gets an address too, so that NULL always means failure. */
    if (count >= 0)
        memory = calloc(count > 0 ? (size_t)count : 1, element_size);
    memcpy(pointer_address, &memory, sizeof memory);
    if (memory == NULL)
        return out_of_memory(count, element_size);
    return DRAPE_OK;
}

Status memory_reserve(void *pointer_address, int64_t *capacity, int64_t count, size_t element_size)
{
    if (count <= *capacity && *capacity > 0)
        return DRAPE_OK;
    const int64_t grown = count + count / 4 + 16;
    if ((uint64_t)grown > SIZE_MAX / element_size)
        return out_of_memory(grown, element_size);
    void *memory = NULL;
    memcpy(&memory, pointer_address, sizeof memory);
    memory = realloc(memory, (size_t)grown * element_size);
    if (memory == NULL)
        return out_of_memory(grown, element_size);
    memcpy(pointer_address, &memory, sizeof memory);
    *capacity = grown;
    return DRAPE_OK;
}

void memory_release(void *pointer_address)
{
    void *memory = NULL;
    memcpy(&memory, pointer_address, sizeof memory);
    free(memory);
    memset(pointer_address, 0, sizeof memory);
}
