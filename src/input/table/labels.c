#include "input/table/labels.h"

#include "base/core/memory.h"
#include "base/core/random.h"

#include <string.h>

const char *label_shortened(const char *label, char shortest[NUMBER_CAPACITY])
{
    double number = 0;
    if (!number_parse(label, &number) || fabs(number) >= 0x1p53)
        return label;
    number_format(number, shortest);
    return shortest;
}

double label_key(const char *label)
{
    uint64_t hash = 0xCBF29CE484222325U; /* FNV-1a, whose weak low bits the last step mends */
    for (const char *c = label; *c; c++)
        hash = (hash ^ (unsigned char)*c) * 0x100000001B3U;
    return (double)(int64_t)(random_mix(hash) >> 11);
}

static LabelSlot *slot_for(const LabelIndex *index, double key)
{
    int64_t place = (int64_t)key & (index->size - 1);
    while (index->slots[place].number != 0 && index->slots[place].key != key)
        place = (place + 1) & (index->size - 1);
    return &index->slots[place];
}

int64_t label_index_find(const LabelIndex *index, double key)
{
    return index->size > 0 && key >= 0 && key < 0x1p53 ? slot_for(index, key)->number - 1 : NO_LABEL;
}

static Status label_index_build(LabelIndex *index, const Words *names)
{
    int64_t size = 16;
    while (size < 3 * (int64_t)names->count)
        size *= 2;
    memory_release(&index->slots);
    index->size = 0;
    TRY(ALLOCATE(index->slots, size));
    index->size = size;
    for (int i = 0; i < names->count; i++) {
        const double key = label_key(names->items[i]);
        *slot_for(index, key) = (LabelSlot){key, i + 1};
    }
    return DRAPE_OK;
}

Status labels_add(Labels *labels, const char *label, double *key)
{
    *key = label_key(label);
    const int64_t known = label_index_find(&labels->index, *key);
    if (known != NO_LABEL && strcmp(labels->names.items[known], label) != 0) {
        return REFUSE("the groups '%s' and '%s' happen to have one hash; rename one of them",
                      labels->names.items[known], label);
    }
    if (known != NO_LABEL)
        return DRAPE_OK;
    if (labels->names.count == MAX_LABELS)
        return REFUSE("--group gives over a million groups; choose columns that many points share");
    if (strlen(label) > LONGEST_LABEL)
        return REFUSE("a group has a name of over %d bytes; choose another column for --group",
                      LONGEST_LABEL);
    TRY(words_add(&labels->names, label));
    if (2 * (int64_t)labels->names.count > labels->index.size)
        return label_index_build(&labels->index, &labels->names);
    *slot_for(&labels->index, *key) = (LabelSlot){*key, labels->names.count};
    return DRAPE_OK;
}

Status labels_add_numbers(Labels *labels, double *numbers, int64_t count)
{
    double previous = NAN;
    double key = NAN;
    for (int64_t i = 0; i < count; i++) {
        if (isnan(numbers[i]))
            continue;
        if (numbers[i] != previous) {
            char label[NUMBER_CAPACITY];
            previous = numbers[i];
            number_format(previous, label);
            TRY(labels_add(labels, label, &key));
        }
        numbers[i] = key;
    }
    return DRAPE_OK;
}

const char *labels_name(const Labels *labels, double key)
{
    return labels->names.items[label_index_find(&labels->index, key)];
}

void labels_free(Labels *labels)
{
    words_free(&labels->names);
    free(labels->index.slots);
    *labels = (Labels){0};
}
