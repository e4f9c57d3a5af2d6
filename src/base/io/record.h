/* A record: a NetCDF file of named numbers and distributed arrays, under one checksum. Parts and checkpoints
 * are records.
 *
 * One function lists the contents, and is called for each pass of writing and of reading, so the two cannot
 * disagree. The calls in it keep their first failure. Arrays are stored whole, so any number of ranks can
 * read them. */
#pragma once

#include "base/core/text.h"
#include "base/io/nc_writer.h"

enum { MOST_RECORD_ARRAYS = 64 };

typedef enum RecordPass { RECORD_MEASURE, RECORD_DEFINE, RECORD_WRITE, RECORD_READ } RecordPass;

typedef struct Record {
    const Comm *comm;
    RecordPass pass;
    int format; /* of the file, which may be older than the one that is written now */
    Status status;
    NcWriter writer;
    NcFile file;
    uint64_t shared_sum; /* the checksum of the items that all ranks hold */
    uint64_t own_sum;    /* the checksum of this rank's part of the arrays */
    int variables[MOST_RECORD_ARRAYS];
    int array_count;
} Record;

typedef void RecordContents(Record *record, void *context);

/* What a kind of file is called, in its attribute drape_NAME and in messages. */
typedef struct RecordKind {
    const char *name;
    int format;
    const char *remedy; /* what a message advises for a damaged file */
} RecordKind;

/* Collective. */
Status record_write(const RecordKind *kind, const Comm *comm, const StagedFile *staged,
                    RecordContents *contents, void *context);

/* Refuses a damaged file, but only after its contents have been read. Collective. */
Status record_read(const RecordKind *kind, const Comm *comm, const char *path, RecordContents *contents,
                   void *context);

/* Reads some of the contents, and tests only their own checksums. Not collective. */
Status record_peek(const RecordKind *kind, const char *path, RecordContents *contents, void *context);

/* Whether the file is a record of this kind. Not collective. */
bool record_recognise(const RecordKind *kind, const char *path);

/* ---- Items for the list of contents, which are the same on all ranks ---- */

void record_numbers(Record *record, const char *name, double *numbers, int count);
void record_number(Record *record, const char *name, double *number);
void record_flag(Record *record, const char *name, bool *flag);
void record_digest(Record *record, const char *name, uint64_t *digest);
void record_string(Record *record, const char *name, char *string, size_t capacity);

/* An empty one leaves no trace, so it can be added to a format without changing that. */
void record_optional_string(Record *record, const char *name, char *string, size_t capacity);
void record_text(Record *record, const char *name, Text *text);

/* Lists items that steer the reading of the rest, with a checksum of their own, which is tested at once.
 * Older files lack it. */
void record_checked(Record *record, const char *name, RecordContents *items, void *context);

static const int64_t ANY_COUNT = (int64_t)1 << 53;

/* These return the number. Reading one outside 0 to `most` fails, and leaves the given one. */
int64_t record_count(Record *record, const char *name, int64_t count, int64_t most);
int record_choice(Record *record, const char *name, int choice, int most);

/* Stores the numbers as a variable, for lists that are too long for an attribute. */
void record_list(Record *record, const char *name, double *numbers, int64_t count);

/* ---- Arrays that are distributed over the ranks ---- */

typedef struct RecordArray {
    const char *name;
    int axes;
    Box whole; /* what is stored */
    Box own;   /* this rank's box, in a partition of the whole */
    Box held;  /* the box that `numbers` covers and that is read; it contains the own box */
    double *numbers;
    int64_t planes;            /* the number of arrays over these boxes */
    double *const *plane_list; /* replaces `numbers` if given; a NULL plane is read and dropped */
    double single_unit;        /* if not 0, numbers are stored in single precision, in this unit */
    bool adds;                 /* reading adds to what is there */
} RecordArray;

void record_array(Record *record, const RecordArray *array);

/* Keeps `status` unless the record has already failed. Returns whether the record is still good. */
bool record_note(Record *record, Status status);
