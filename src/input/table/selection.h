/* Which columns are the coordinates and the value. */
#pragma once

#include "input/table/column.h"

/* From the settings, then from the format's defaults. `model` may be NULL. */
Status selection_make(const Reader *reader, const Frame *model, Selection *selection);

bool selection_takes(const Selection *selection, int column);

/* The defaults of a table: what an unambiguous header says, else the order of two or three columns.
 * With `shape` of 0 or more, only columns of that shape count. */
Status selection_defaults_among(const Reader *reader, int shape, Selection *selection);
Status selection_table_defaults(const Reader *reader, Selection *selection);

/* The same, without the columns that `passed_over` marks. */
Status selection_defaults_except(const Reader *reader, const bool *passed_over, Selection *selection);

/* The same, passing over row numbers and the columns that `is_note` marks. */
Status selection_text_defaults(const Reader *reader, const bool *is_note, Selection *selection);
