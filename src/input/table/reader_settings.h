/* What a reader is told about a file. All zeros mean that it detects the layout and chooses the columns.
 *
 * The struct owns nothing, so it may be copied. Its strings must outlive the reader. */
#pragma once

#include "base/core/text.h"
#include "geo/date_text.h"
#include "geo/frame.h"

enum { MAX_MARKERS = 16, MAX_GROUP_COLUMNS = 8, MAX_LISTED_COLUMNS = MAX_GROUP_COLUMNS };

enum { BLANKS = ' ' }; /* as a separator: any run of spaces and tabs */

/* Each is a name, or a number from 1. */
typedef struct ColumnNames {
    int count;
    char names[MAX_LISTED_COLUMNS][NAME_CAPACITY];
} ColumnNames;

/* The layout of a text file. Whatever is 0 or NULL is detected. */
typedef struct TextSettings {
    int64_t skipped_lines;
    char separator;
    char decimal_mark;
    DateOrder date_order;
    const char *encoding;
} TextSettings;

typedef struct ReaderSettings {
    ColumnNames coordinates;
    SettingLabel coordinates_label;
    const char *value;
    const char *sigma;
    const char *weight; /* never together with `sigma` */
    ColumnNames groups; /* "beam" means the part of the file, where its parts are tracks */
    ColumnNames covariates;
    ColumnNames coordinate_sigmas; /* of the axes that have one */
    int axes_with_sigmas[MAX_AXES];
    bool is_curve;             /* the coordinates are the components of a curve, and there is no value */
    const char *parameter;     /* the column that holds a curve's parameter, if one does */
    bool has_covariance;       /* a matrix gives the errors, so the format's own sigma is not wanted */
    const char *time_units;    /* of the last coordinate, in place of the file's */
    bool keeps_own_time_units; /* where a file has any that can be read */
    bool allows_no_bytes;      /* a file of no bytes is one without rows */

    Words missing_words;         /* the user's markers of a missing value, as written */
    double markers[MAX_MARKERS]; /* those of them that are numbers */
    int marker_count;

    TextSettings text;

    /* Outside this box, in the model's coordinates, no row is needed. An index then spares some reading. */
    bool has_needed_box;
    double needed_box[MAX_AXES][2];
} ReaderSettings;

void column_names_add(ColumnNames *list, const char *name);

/* The first `count` columns, by their numbers. */
ColumnNames column_names_first(int count);
