/* What the columns of an input mean, and how they are found by name. Not collective. */
#pragma once

#include "geo/time_units.h"
#include "input/table/reader.h"

/* Takes a name that may end in its units, as in "Depth (m)". */
void column_set_label(Column *column, const char *label);

Role column_role(const Column *column);

/* Its description, with the unit that its name ends in if it states no other. */
Quantity column_quantity(const Column *column);

bool column_is_dated(const Column *column);

/* Whether it is dated in a way that can be read without --time-units. */
bool column_has_own_dates(const Reader *reader, const Column *column);

/* The time units of a column; `*dated` tells whether it has any. */
Status column_time_units(const Reader *reader, int column, TimeUnits *units, bool *dated);

/* By name in any case, or by number from 1. NO_COLUMN if there is none. */
int column_lookup(const Reader *reader, const char *name);

/* The same, with an error that lists the columns and names the `flag` that chooses one, such as "--value".
 * Does nothing if `name` is NULL. */
Status column_find(const Reader *reader, const char *flag, const char *name, int *column);

/* Refuses, and lists the columns to choose from with the `flags`. */
Status columns_refuse(const Reader *reader, const char *cause, const char *flags);
