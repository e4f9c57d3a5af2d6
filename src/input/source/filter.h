/* The conditions of --where, and those that a format adds, bound to the columns of one input.
 * Not collective. */
#pragma once

#include "input/source/input_settings.h"
#include "input/table/reader.h"

typedef struct Condition {
    int column;
    bool on_labels;
    int slot; /* in a batch; the caller sets it */
    unsigned accepts;
    double *values; /* as the reader delivers the column; several only for == and != */
    int value_count;
} Condition;

typedef struct Filter {
    Condition conditions[MAX_CONDITIONS + 1];
    int count;
} Filter;

Status filter_create(Filter *filter, const Reader *reader, const InputSettings *settings);

/* Sets the fate of each row that fails a condition. A missing field fails any. */
void filter_apply(const Filter *filter, const Batch *batch, RowFate *fates);

void filter_free(Filter *filter);
