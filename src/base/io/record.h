/* A NetCDF file of named numbers and distributed arrays, under one checksum. Parts and checkpoints are such
 * files.
 *
 * One function lists the contents, and serves for writing and for reading, so the two cannot drift apart. The
 * calls in it remember their first failure. Arrays are stored whole, so any number of ranks can read them. */
#pragma once

#include "base/core/text.h"
#include "base/io/nc_writer.h"

enum { MOST_RECORD_ARRAYS = 32 };

typedef enum RecordPass { RECORD_MEASURE, RECORD_DEFINE, RECORD_WRITE, RECORD_READ } RecordPass;

typedef struct Record {
    const Comm *comm;
    RecordPass pass;
    Status status;
    NcWriter writer;
    NcFile file;
    double bytes;
    uint64_t shared_sum; /* the checksum of what all ranks have, */
    uint64_t own_sum;    /* and of this rank's part of the arrays */
    int variables[MOST_RECORD_ARRAYS];
    int array_count;
} Record;

typedef void RecordContents(Record *record, void *context);

/* What a kind of file is called, in its attribute drape_NAME and in messages. */
typedef struct RecordKind {
    const char *name;
    int format;
    const char *remedy; /* for a damaged one */
} RecordKind;

/* Collective, like the next. */
Status record_write(const RecordKind *kind, const Comm *comm, const StagedFile *staged,
                    RecordContents *contents, void *context);

/* Refuses a damaged file, but only after it has been read. */
Status record_read(const RecordKind *kind, const Comm *comm, const char *path, RecordContents *contents,
                   void *context);

/* Reads some of the contents, without the checksum. Not collective, like the next. */
Status record_peek(const RecordKind *kind, const char *path, RecordContents *contents, void *context);

bool record_recognise(const RecordKind *kind, const char *path);

/* ---- For the list of contents. All ranks hold the same of these. ---- */

void record_numbers(Record *record, const char *name, double *numbers, int count);
void record_number(Record *record, const char *name, double *number);
void record_flag(Record *record, const char *name, bool *flag);
void record_digest(Record *record, const char *name, uint64_t *digest);
void record_string(Record *record, const char *name, char *string, size_t capacity);
void record_text(Record *record, const char *name, Text *text);

static const int64_t ANY_COUNT = (int64_t)1 << 53;

/* These return the number, which is read only if it lies from 0 to `most`. */
int64_t record_count(Record *record, const char *name, int64_t count, int64_t most);
int record_choice(Record *record, const char *name, int choice, int most);

/* For more numbers than an attribute should have. */
void record_list(Record *record, const char *name, double *numbers, int64_t count);

/* ---- Arrays that are spread over the ranks ---- */

typedef struct RecordArray {
    const char *name;
    int axes;
    Box whole; /* what is stored */
    Box own;   /* these boxes of all ranks cover the whole once */
    Box held;  /* what `numbers` has room for, and is read; at least the own box */
    double *numbers;
    int64_t planes;            /* several such arrays may stand in place of the numbers; */
    double *const *plane_list; /* any that is NULL is read and dropped */
    double single_unit;        /* unless 0, they are stored in single precision, as multiples of this */
    bool adds;                 /* reading adds to what is there */
} RecordArray;

void record_array(Record *record, const RecordArray *array);

/* Makes a failed status the record's, unless it has one. Tells whether all is well. */
bool record_note(Record *record, Status status);
