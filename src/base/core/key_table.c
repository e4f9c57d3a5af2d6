#include "base/core/key_table.h"

#include "base/core/memory.h"

static Status grow(KeyTable *table)
{
    KeyTable larger = {.slot_count = table->slot_count > 0 ? 2 * table->slot_count : 1024,
                       .count = table->count};
    TRY(ALLOCATE(larger.slots, larger.slot_count));
    for (int64_t i = 0; i < table->slot_count; i++)
        if (table->slots[i].number_after != 0)
            *key_table_slot(&larger, table->slots[i].key) = table->slots[i];
    free(table->slots);
    *table = larger;
    return DRAPE_OK;
}

Status key_table_add(KeyTable *table, int64_t key, int64_t *number)
{
    /* Probe sequences stay short while the table is at most two thirds full. */
    if (3 * table->count >= 2 * table->slot_count)
        TRY(grow(table));
    KeySlot *slot = key_table_slot(table, key);
    if (slot->number_after == 0) {
        table->count++;
        *slot = (KeySlot){key, table->count};
    }
    *number = slot->number_after - 1;
    return DRAPE_OK;
}

void key_table_free(KeyTable *table)
{
    free(table->slots);
    *table = (KeyTable){0};
}
