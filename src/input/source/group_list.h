/* The groups of all the inputs, as one list. */
#pragma once

#include "input/source/source.h"

typedef struct GroupList {
    int64_t count;
    Words names; /* in natural order: "2" before "10" */
    LabelIndex index;
} GroupList;

/* The groups of the rows read so far, dropped rows included; the same list on every rank. Collective. */
Status group_list_create(const Source *source, GroupList *list);

/* The index of the group whose key a point holds, or -1. */
static inline int64_t group_list_find(const GroupList *list, double key)
{
    return label_index_find(&list->index, key);
}

void group_list_free(GroupList *list);
