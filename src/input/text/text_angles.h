/* Columns of longitudes and latitudes that are no plain numbers: those written as 70°12'30"W, and those whose
 * hemisphere has a column of its own. */
#pragma once

#include "input/table/reader.h"
#include "input/text/text_sample.h"

typedef struct SignedColumn {
    int degrees;
    int hemisphere;
    bool is_latitude;
} SignedColumn;

typedef struct AngleColumns {
    bool holds_angles[MAX_COLUMNS];
    SignedColumn signed_columns[2];
    int signed_count;
} AngleColumns;

/* Once the columns have their names. One that shows itself to hold longitudes or latitudes gets their unit.
 */
void angle_columns_find(AngleColumns *angles, const TextSample *sample, const Dialect *dialect,
                        Reader *reader);

/* Gives the degrees of a row the sign of its hemisphere. */
Status signed_column_apply(const SignedColumn *column, const char *line, const Dialect *dialect,
                           double *degrees);
