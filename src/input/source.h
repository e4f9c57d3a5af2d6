/* All the inputs of a command as one stream of rows, shared among the ranks.
 *
 * The pieces of the inputs are numbered in order, and dealt out in rounds: one to each rank. So the rows of a
 * round follow one another by rank, and the first failing rank has met the first bad row. */
#pragma once

#include "base/team.h"
#include "geo/time_text.h"
#include "input/grouping.h"

typedef struct SourceRequest {
    const Options *options;
    char *const *paths;
    int path_count;
    const Table *table; /* in place of the paths */
    const Frame *model; /* if set, only coordinates for this model are read */
} SourceRequest;

typedef struct Source {
    const Team *team;
    SourceRequest request;
    Frame frame;
    bool has_spread;      /* a sigma or weight follows the value */
    int64_t *first_piece; /* of each input, and the total */
    int64_t rounds;
    Grouping grouping;

    /* The input that this rank has open. */
    int input;
    Reader reader;
    Frame input_frame;
    TimeUnits time_units;
    int64_t piece;
    Batch batch; /* the coordinates, with dated time in years, then the value and the spread */
} Source;

/* Checks every input. Collective. */
Status source_open(Source *source, const Team *team, const SourceRequest *request);

/* Reads this rank's piece of a round, which may be empty, into source->batch. Not collective. */
Status source_read(Source *source, int64_t round);

/* Puts the file and place of a row of that batch before the message of a failed status. */
Status source_blame_row(Source *source, int64_t row, Status status);

/* The file of the current batch. */
const char *source_current_path(const Source *source);

/* Whether each row has a group. */
bool source_is_grouped(const Source *source);

/* The inputs in a few words, for messages. */
const char *source_name(const Source *source);

void source_free(Source *source);

/* The time units of a column; `*dated` tells whether it has any. */
Status column_time_units(const Reader *reader, int column, TimeUnits *units, bool *dated);
