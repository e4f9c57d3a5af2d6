/* An output that appears whole or not at all: it is written under a temporary name, then renamed. */
#pragma once

#include "base/core/text.h"
#include "base/mpi/comm.h"

#include <limits.h>

typedef struct StagedFile {
    char path[PATH_MAX];      /* as the user named it, for messages */
    char target[PATH_MAX];    /* the same, past any symbolic link */
    char temporary[PATH_MAX]; /* where to write */
    bool removes_temporary;
} StagedFile;

/* Creates the temporary file, so that an output that cannot be written is found before the work.
 * Collective. */
Status staged_create(StagedFile *file, const Comm *comm, const char *path);

/* Refuses a size that the disk, a quota or a limit would not allow. HDF5 does not survive finding that out
 * for itself. Collective. */
Status staged_require_space(const StagedFile *file, const Comm *comm, double bytes, const char *remedy);

/* Writes at a place of the temporary file. Not collective. */
Status staged_write(const StagedFile *file, int64_t offset, const char *bytes, int64_t count);

/* Waits until the file is on the disk, so that not even a crash of the machine leaves it half written.
 * Collective. */
Status staged_sync(const StagedFile *file, const Comm *comm);

/* Gives the file its name, once every rank has written. Collective. */
Status staged_commit(StagedFile *file, const Comm *comm);

/* Removes the temporary file, unless it was committed. */
void staged_free(StagedFile *file);

/* Has the usual fatal signals, unless the caller handles them, remove the temporary files first. */
void staged_remove_on_signals(void);

/* Whether two paths name one file, which need not exist yet. */
bool same_file(const char *a, const char *b);
