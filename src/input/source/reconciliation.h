/* The one step that brings the numbers of an input into the model's frame.
 *
 * A plan scales each column to the model's unit and direction, and moves heights to its vertical datum.
 * source_input.c applies it, together with the time units and the transform of the positions. Not collective.
 */
#pragma once

#include "geo/units.h"
#include "input/source/input_settings.h"
#include "input/source/remarks.h"
#include "input/table/reader.h"

/* The coordinates, the value, its sigma, and the extras. */
enum { MOST_RECONCILED = MAX_AXES + 2 + MAX_EXTRAS };

/* What the open input states, and what the model wants. */
typedef struct Sides {
    const InputSettings *settings;
    const Frame *input; /* with its own coordinate system */
    const Frame *model;
    const Quantity *input_others; /* of the columns after the value */
    const Quantity *model_others;
    int other_count;
    bool has_value;
    bool has_spread;     /* the first of the others is a sigma or a weight */
    bool may_omit_units; /* so that it is no surprise where it does */
} Sides;

typedef struct Reconciliation {
    bool is_planned;
    int count; /* of the columns */
    Scaling scalings[MOST_RECONCILED];

    /* With a shift, heights are first scaled to metres upwards, and afterwards by `from_metres`. */
    DatumShift shift;
    Text shift_key; /* what it was made from, since the next input likely needs the same */
    int height_column;
    double from_metres;
} Reconciliation;

/* Refuses what cannot be converted and must be. `remarks` may be NULL. */
Status reconciliation_plan(Reconciliation *plan, const Sides *sides, Remarks *remarks);

/* All but dated time and the coordinate system. Returns the first row whose height the datum shift does not
 * reach, or -1. Only rows whose fate is ROW_USED count, unless `fates` is NULL. */
int64_t reconciliation_apply(const Reconciliation *plan, const Batch *batch, const RowFate *fates);

void reconciliation_free(Reconciliation *plan);
