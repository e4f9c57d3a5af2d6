/* Gives each row the key of its group, as --group asks. Not collective. */
#pragma once

#include "input/source/input_settings.h"
#include "input/table/reader.h"

typedef struct Grouping {
    bool by_input;
    int named_columns; /* "beam" among them, which is no column of the reader's */
    Labels groups;     /* those that this rank has met */
    Labels fields;     /* the parts of their names, where several columns give them */
    Labels spellings;  /* of those parts that are numbers in a text */
    double *keys;      /* for each row of the batch; NaN if it has no group */
    int64_t key_capacity;
} Grouping;

void grouping_create(Grouping *grouping, const InputSettings *settings);

static inline bool grouping_is_on(const Grouping *grouping)
{
    return grouping->by_input || grouping->named_columns > 0;
}

/* Where a reader of so many group columns collects their labels. */
static inline Labels *grouping_labels(Grouping *grouping, int columns)
{
    const bool is_whole_label = columns == 1 && grouping->named_columns == 1 && !grouping->by_input;
    return is_whole_label ? &grouping->groups : &grouping->fields;
}

/* Sets the keys for a piece that the reader has just read. */
Status grouping_apply(Grouping *grouping, const Reader *reader, int64_t piece, const Batch *batch);

void grouping_free(Grouping *grouping);
