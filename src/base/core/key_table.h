/* A hash table, with open addressing and linear probing, that numbers non-negative keys from 0 in the order
 * in which they are added. Not collective. */
#pragma once

#include "base/core/random.h"
#include "base/core/status.h"

enum { NO_KEY = -1 };

typedef struct KeySlot {
    int64_t key;
    int64_t number_after; /* the key's number plus 1, or 0 in an empty slot */
} KeySlot;

typedef struct KeyTable {
    KeySlot *slots;
    int64_t slot_count; /* a power of two */
    int64_t count;
} KeyTable;

/* The slot that holds the key, or else the empty slot where it belongs. */
static inline KeySlot *key_table_slot(const KeyTable *table, int64_t key)
{
    const uint64_t mask = (uint64_t)table->slot_count - 1;
    uint64_t place = random_mix((uint64_t)key) & mask;
    while (table->slots[place].number_after != 0 && table->slots[place].key != key)
        place = (place + 1) & mask;
    return &table->slots[place];
}

/* The key's number, or NO_KEY. */
static inline int64_t key_table_find(const KeyTable *table, int64_t key)
{
    return table->count == 0 ? NO_KEY : key_table_slot(table, key)->number_after - 1;
}

/* Finds the key's number, or gives it one. */
Status key_table_add(KeyTable *table, int64_t key, int64_t *number);

void key_table_free(KeyTable *table);
