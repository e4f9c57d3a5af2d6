/* The interface behind which every input format stands. Nothing here is collective.
 *
 * A reader describes a file's columns, and cuts its rows into numbered pieces that can be read in any order
 * by any rank. The cut depends only on the file, so results and errors do not depend on the ranks. */
#pragma once

#include "input/table/bytes.h"
#include "input/table/labels.h"
#include "input/table/piece_index.h"
#include "input/table/reader_settings.h"

enum { MAX_COLUMNS = 10000, NO_COLUMN = -1, MAX_EXTRAS = MAX_AXES };

typedef enum ColumnKind {
    COLUMN_NUMBERS,
    COLUMN_DATES, /* delivered as days since 2000-01-01 */
    COLUMN_TEXT,
    COLUMN_EMPTY /* nameless and blank, as after a separator at the end of each line */
} ColumnKind;

/* What a column seems to be. Coordinates are put in this order. */
typedef enum Role { ROLE_NONE, ROLE_X, ROLE_Y, ROLE_LEVEL, ROLE_TIME, ROLE_VALUE } Role;

/* A meaning that its format gives to the numbers of a column. */
typedef enum ColumnCode { CODE_NONE, CODE_LIDAR_CLASSES, CODE_WEEK_SECONDS } ColumnCode;

typedef struct Column {
    Quantity quantity;
    char label[NAME_CAPACITY]; /* in full: with its units in a header, with its group in NetCDF */
    char calendar[32];
    ColumnKind kind;
    ColumnCode code;
    bool is_single; /* stored in single precision */
    double step;    /* of packed integers, which unpack to multiples of it plus `origin`; else 0 */
    double origin;
    Role declared_role; /* by the file's metadata */
    int shape;          /* columns of one shape can be read together */
} Column;

/* A number that is to be compared with a column's, rounded as those were. */
double column_rounded(const Column *column, double number);

typedef enum RowFate { ROW_USED, ROW_MISSING, ROW_OUTSIDE, ROW_FILTERED } RowFate;

/* The columns that a command uses. Whatever the settings leave open, the format chooses. */
typedef struct Selection {
    int axes; /* 0 while open */
    int coordinates[MAX_AXES];
    int value;
    int sigma_or_weight; /* sigma or weight */
    int extra_count;
    int extras[MAX_EXTRAS]; /* more numbers of each point: the sigmas of its coordinates, or its parameter */
    int group_count;
    int groups[MAX_GROUP_COLUMNS];
    const Frame *model; /* if set, only coordinates for this model are wanted */
} Selection;

/* Some rows of the chosen columns, with NaN for whatever is missing. */
typedef struct Batch {
    int64_t rows;
    int64_t column_stride; /* from one column to the next */
    double *data;
    int64_t capacity;
} Batch;

/* A caller's table in memory. */
typedef struct Table {
    int column_count;
    const char *const *names;
    const double *const *columns;
    int64_t rows;
    /* In place of those two, a function may make each piece, with all the columns in their order. */
    Status (*make)(void *context, int64_t piece, Batch *batch);
    void *context;
    int64_t pieces;
    int extras; /* the last columns, which go with each point */
} Table;

typedef struct Input {
    const char *path;
    int descriptor; /* of a copy that stands in for it, or NO_DESCRIPTOR */
} Input;

typedef struct Reader Reader;

typedef struct Format {
    const char *name;
    bool needs_path;   /* its library cannot read from Bytes */
    bool reads_labels; /* else reader_read makes those of numeric columns */
    bool (*recognise)(const unsigned char *head, int64_t length);

    /* Describes the columns, or declines a file that a closer look shows to be a raster. */
    Status (*open)(Reader *reader);

    Status (*choose_defaults)(const Reader *reader, Selection *selection);

    /* Readies the chosen columns, and counts the pieces or fills the index. */
    Status (*prepare)(Reader *reader);

    Status (*read)(Reader *reader, int64_t piece, Batch *batch);

    /* Adds where a row of a piece stands in the file: "line 12". */
    void (*locate)(Reader *reader, int64_t piece, int64_t row, Text *place);

    /* Optional. Adds the definition of the system that the first two coordinates are in. */
    void (*find_crs)(const Reader *reader, const Selection *selection, Text *definition);

    /* Optional. Adds that of a vertical system or datum which the file states apart from that one. */
    void (*find_vertical)(const Reader *reader, const Selection *selection, Text *definition);

    /* Optional. Whether the header bounds the k-th chosen column. */
    bool (*bound)(Reader *reader, int k, double range[2]);

    /* Optional. Adds the part of the file that a piece lies in, such as "/gt1l". */
    void (*name_part)(const Reader *reader, int64_t piece, Text *name);

    void (*close)(Reader *reader);
} Format;

struct Reader {
    const Format *format;
    const char *path;
    Bytes bytes;
    const char *local_path; /* while a format that needs one opens: the path, or that of a plain copy */
    const ReaderSettings *settings;
    const Table *table;
    Calendar calendar; /* of times that name none */
    Column *columns;
    int column_count;
    char folder[NAME_CAPACITY]; /* the start of the labels among which names are looked for first */
    int withheld_column;        /* where it is not 0, the file itself leaves the row out */
    bool has_no_rows;           /* it was refused only for having no rows, which is no fault in one of many */
    bool is_declined;
    bool has_tracks; /* its parts are groups by nature */
    int *chosen;
    int chosen_count;
    int first_label;   /* the chosen columns from this one on are delivered as keys */
    int group_count;   /* the last of those */
    Labels *labels;    /* collects what their keys stand for */
    Labels *spellings; /* collects how a text spells those that are numbers; or NULL */
    int shape_column;  /* whose points the rows are; NO_COLUMN for all that the chosen columns span */
    PieceIndex index;  /* of all pieces, or empty */
    int64_t pieces;
    int64_t rows; /* 0 unless the header tells */
    void *state;  /* the format's own */
};

/* The last `label_count` columns are read as labels. */
Status reader_prepare(Reader *reader, const int *columns, int count, int label_count, int shape_column);

static inline int reader_first_group(const Reader *reader)
{
    return reader->chosen_count - reader->group_count;
}

/* The key of a label in the k-th chosen column. A number stands in its shortest form, and spaces of all
 * widths are alike. */
Status reader_key(const Reader *reader, int k, const char *label, double *key);

Status reader_read(Reader *reader, int64_t piece, Batch *batch);

/* Puts the file and the place of a row of a piece before the message of a failed status. */
Status reader_blame_row(Reader *reader, int64_t piece, int64_t row, Status status);

void reader_free(Reader *reader);

/* Makes room, and leaves the batch empty. */
Status batch_reserve(Batch *batch, int columns, int64_t rows);

static inline double *batch_column(const Batch *batch, int column)
{
    return batch->data + column * batch->column_stride;
}

/* Turns every `marker` in a column into NaN. */
void batch_blank_out(const Batch *batch, int column, double marker);

/* The same with the user's markers, in the k-th chosen column, unless that holds dates. */
void reader_blank_markers(const Reader *reader, const Batch *batch, int k);

void batch_free(Batch *batch);
