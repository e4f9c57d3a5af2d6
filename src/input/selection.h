/* Which columns are the coordinates and the value. */
#pragma once

#include "geo/time_units.h"
#include "input/reader.h"

/* Takes a name that may end in its units, as in "Depth (m)". */
void column_set_label(Column *column, const char *label);

Role column_role(const Column *column);

bool column_is_dated(const Column *column);

/* The time units of a column; `*dated` tells whether it has any. */
Status column_time_units(const Reader *reader, int column, TimeUnits *units, bool *dated);

/* By name in any case, or by number from 1. NO_COLUMN if there is none. */
int column_lookup(const Reader *reader, const char *name);

/* The same for an option's value, with an error that lists the columns. Does nothing if `name` is NULL. */
Status column_find(const Reader *reader, Option option, const char *name, int *column);

/* From the options, then from the format's defaults. `model` may be NULL. */
Status selection_make(const Reader *reader, const Frame *model, Selection *selection);

bool selection_takes(const Selection *selection, int column);

/* The defaults of a table: what an unambiguous header says, else the order of two or three columns.
 * With `shape` of 0 or more, only columns of that shape count. */
Status selection_defaults_among(const Reader *reader, int shape, Selection *selection);
Status selection_table_defaults(const Reader *reader, Selection *selection);

/* The same, passing over row numbers and the columns that `is_note` marks. */
Status selection_text_defaults(const Reader *reader, const bool *is_note, Selection *selection);

/* Refuses for want of the named options, and lists the columns to choose from. */
Status selection_refuse(const Reader *reader, const char *cause, const char *options);
