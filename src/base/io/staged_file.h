/* An output file that is replaced atomically: it is written under a temporary name, and then renamed. */
#pragma once

#include "base/core/text.h"
#include "base/mpi/comm.h"

#include <limits.h>

typedef struct StagedFile {
    char path[PATH_MAX];      /* as the user named it, for messages */
    char target[PATH_MAX];    /* the same path with symbolic links resolved */
    char temporary[PATH_MAX]; /* where to write */
    bool removes_temporary;
} StagedFile;

/* Creates the temporary file, so that an output that cannot be written is found before the work.
 * Collective. */
Status staged_create(StagedFile *file, const Comm *comm, const char *path);

/* Reserves space for the whole file, or refuses a size that the disk, a quota or a resource limit would not
 * allow. Collective. */
Status staged_require_space(const StagedFile *file, const Comm *comm, double bytes, const char *remedy);

/* Writes at an offset in the temporary file. Not collective. */
Status staged_write(const StagedFile *file, int64_t offset, const char *bytes, int64_t count);

/* Waits until the file is on the disk, so that not even a crash of the machine leaves it half written.
 * Collective. */
Status staged_sync(const StagedFile *file, const Comm *comm);

/* Gives the file its name, and the permissions of any that it replaces, once every rank has written.
 * Collective. */
Status staged_commit(StagedFile *file, const Comm *comm);

/* Removes the temporary file, unless it was committed. */
void staged_free(StagedFile *file);

/* Installs handlers that remove the temporary files before a fatal signal ends the process. Signals that the
 * caller handles are left alone. */
void staged_remove_on_signals(void);

/* Whether two paths name one file, which need not exist yet. */
bool same_file(const char *a, const char *b);
