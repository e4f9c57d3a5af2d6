/* All the inputs of a command as one stream of rows, shared among the ranks.
 *
 * The pieces of the inputs are numbered in order, and dealt out in rounds: one to each rank. So the rows of a
 * round follow one another by rank, and the first failing rank has met the first bad row. */
#pragma once

#include "base/mpi/comm.h"
#include "geo/time_units.h"
#include "input/source/filter.h"
#include "input/source/grouping.h"
#include "input/source/input_list.h"
#include "input/source/reconciliation.h"
#include "input/source/reprojection.h"
#include "input/source/sightings.h"

/* One of several equal parts, from 0; or with a count of 0, the whole. */
typedef struct Portion {
    int64_t number;
    int64_t count;
} Portion;

typedef struct SourceRequest {
    InputSettings settings;
    char *const *paths;
    int path_count;
    const Table *table; /* in place of the paths */
    const Frame *model; /* if set, only coordinates for this model are read */
    const Frame *like;  /* if set, the points are brought into this frame of other data */
    Portion share;
    int64_t most_pieces;   /* unless 0, only so many are read, evenly spread */
    bool may_have_no_rows; /* inputs without any rows then give a frame without axes */
} SourceRequest;

/* What the rank that inspected an input found. The ranks sum these as 64-bit numbers. */
typedef struct InputFacts {
    int64_t end_piece;        /* one past its last */
    int64_t length;           /* in bytes, decoded; 0 if it does not matter */
    int64_t rows_passed_over; /* all its rows, if its header puts them outside the region */
    int64_t has_no_rows;
} InputFacts;

typedef struct Source {
    const Comm *comm;
    SourceRequest request; /* with patterns and lists expanded */
    Frame frame;
    bool has_sigma_or_weight; /* a sigma or weight follows the value, by an option or by the format's default
                               */
    int extras;               /* the numbers that follow those */
    Quantity others[1 + MAX_EXTRAS]; /* the columns after the value, as the first input has them */
    InputList inputs;
    InputFacts *facts;
    uint64_t *stamps;    /* of each input when this rank first read it; or 0 */
    int64_t first_piece; /* of those that are read, */
    int64_t piece_range; /* how far they reach, */
    int64_t piece_count; /* and how many they are */
    int64_t rounds;
    Grouping grouping;
    Reprojection reprojection;
    struct GridSurface *reference; /* borrowed, or NULL; the point builder takes it off the values */
    Sightings sightings;
    bool is_advised;
    bool has_no_points; /* and was refused for that */

    /* The input that this rank has open. */
    int input;
    Reader reader;
    Frame input_frame;
    Quantity input_others[1 + MAX_EXTRAS];
    bool is_swapped; /* its first two coordinates */
    bool input_has_sigma_or_weight;
    TimeUnits time_units;
    Reconciliation reconciliation;
    Filter filter;
    int class_slot; /* of the classes of lidar points among the chosen columns, if they are watched; or 0 */

    /* Its piece of the current round. */
    int64_t piece;
    Batch batch; /* in the frame: the coordinates, then the value and the spread */
    bool has_fates;
    RowFate *fates; /* what --where and the projection make of each row */
    int64_t fate_capacity;
    int64_t rows_passed_over; /* which the batch stands for, without holding them */
} Source;

/* Checks every input. The source points into itself, so it must not be moved afterwards. Collective. */
Status source_open(Source *source, const Comm *comm, const SourceRequest *request);

/* The same in two steps, for a caller that needs the frame to tell which region matters. The first lists the
 * inputs, and takes the frame from the first of them. The second checks them all. Collective. */
Status source_find_frame(Source *source, const Comm *comm, const SourceRequest *request);
Status source_inspect(Source *source, const NeededRegion *region);

/* Reads this rank's piece of a round, which may be empty, into source->batch. Not collective. */
Status source_read(Source *source, int64_t round);

/* Puts the file and place of a row of that batch before the message of a failed status. */
Status source_blame_row(Source *source, int64_t row, Status status);

/* The part of its pieces that a sample reads; else 1. */
double source_share_read(const Source *source);

/* Whether each row has a group. */
bool source_is_grouped(const Source *source);

/* The inputs in a few words, for messages. */
const char *source_name(const Source *source);

void source_free(Source *source);
