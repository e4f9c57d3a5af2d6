/* What the tables share whose fields have stated types, and which may have a point for each row: Parquet
 * and vector layers. The point's coordinates are the first columns, and the only ones with a declared role.
 */
#pragma once

#include "input/table/reader.h"

enum { POINT_X, POINT_Y, POINT_Z, POINT_PARTS };

/* Makes room for the fields, and describes the first `point_parts` coordinates of the point: 0, 2 or 3. */
Status typed_table_start(Reader *reader, int point_parts, int64_t fields);

bool typed_table_names_time(const char *name);

/* Describes the next field. Text that is named as a time holds dates if its `sample` is one. */
void typed_table_add(Reader *reader, const char *name, ColumnKind kind, bool is_single, const char *sample);

/* What a cell of text stands for in the k-th chosen column: a key, a date or a number. An error names no
 * place. */
Status typed_table_parse(const Reader *reader, int k, const char *start, const char *end, double *number);

/* Whether a field merely repeats a coordinate of the point, by its name. */
bool typed_table_repeats_point(const Reader *reader, int column);

/* The point's x and y; for a model also what else it needs. */
Status typed_table_choose_point(const Reader *reader, Selection *selection);

/* Whether the first two coordinates are the point's. */
bool typed_table_takes_point(const Reader *reader, const Selection *selection);
