/* A folder of records from which stopped work goes on. Each is replaced whole or not at all, and names the
 * work that it belongs to. Collective; without a folder, nothing here does anything. */
#pragma once

#include "base/io/folder_lock.h"
#include "base/io/record.h"

typedef struct CheckpointSettings {
    const char *folder; /* NULL for no checkpoints */
    double interval;    /* in seconds, or NaN */
    Text options;       /* on rank 0: those that shape the result, a line each */
} CheckpointSettings;

typedef struct Checkpoint {
    const Comm *comm;
    const char *folder;
    FolderLock lock; /* on rank 0 */
    Text options;    /* those that shape the result, a line each */
    uint64_t data;   /* a digest of the points, which the owner sets before any record is used */
    double interval; /* NaN: as often as costs next to nothing */
    double last_save;
    double save_seconds;

    /* The record "state", whenever the work is at a place from which it can go on. */
    RecordContents *state;
    void *state_context;
    bool is_complete;
    bool has_state; /* in the folder */
} Checkpoint;

/* With a folder, signals ask for a stop from now on. Refuses a folder that is in use, or that holds
 * unfinished work with other options. */
Status checkpoint_open(Checkpoint *checkpoint, const Comm *comm, const CheckpointSettings *settings);

static inline bool checkpoint_is_on(const Checkpoint *checkpoint)
{
    return checkpoint && checkpoint->folder;
}

/* Reads the state if there is one. Refuses that of unfinished work on other data. */
Status checkpoint_load_state(Checkpoint *checkpoint, bool *found);

/* Reads only some of the state, if there is one, and refuses as the last does. */
Status checkpoint_peek_state(Checkpoint *checkpoint, RecordContents *contents, void *context);

Status checkpoint_save_state(Checkpoint *checkpoint);

/* Whether the interval has passed. */
bool checkpoint_is_due(const Checkpoint *checkpoint);

/* Saves the state if that is due, and stops if asked to. */
Status checkpoint_offer(Checkpoint *checkpoint);

/* ---- Steps: further records, which hold for one state only ---- */

Status checkpoint_save_step(Checkpoint *checkpoint, const char *name, RecordContents *contents,
                            void *context);
Status checkpoint_load_step(Checkpoint *checkpoint, const char *name, RecordContents *contents, void *context,
                            bool *found);
Status checkpoint_drop_steps(const Checkpoint *checkpoint);

/* Saves the state as that of finished work, which other work may replace. */
Status checkpoint_complete(Checkpoint *checkpoint);

void checkpoint_free(Checkpoint *checkpoint);
