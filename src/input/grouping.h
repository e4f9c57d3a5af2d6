/* Gives each row the key of its group, as --group asks. Not collective. */
#pragma once

#include "input/reader.h"

typedef struct Grouping {
    bool by_input;
    bool by_columns;
    Labels groups; /* those that this rank has met */
    Labels fields; /* the parts of their names, where several columns give them */
    double *keys;  /* for each row of the batch; NaN if it has no group */
    int64_t key_capacity;
} Grouping;

Grouping grouping_from(const Options *options);

/* Where a reader of so many group columns collects their labels. */
static inline Labels *grouping_labels(Grouping *grouping, int columns)
{
    return columns == 1 ? &grouping->groups : &grouping->fields;
}

/* Sets the keys for a piece that the reader has just read. */
Status grouping_apply(Grouping *grouping, const Reader *reader, int64_t piece, const Batch *batch);

void grouping_free(Grouping *grouping);
