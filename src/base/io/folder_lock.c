#include "base/io/folder_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* The ranks of a job that has just been killed take a moment to end. */
enum { ATTEMPTS = 60, PAUSE_MICROSECONDS = 50000 };

/* The last holder removes the file, which a newcomer may have opened just before. */
static bool is_still_named(const FolderLock *lock)
{
    struct stat opened;
    struct stat named;
    return fstat(lock->descriptor, &opened) == 0 && stat(lock->path, &named) == 0 &&
           opened.st_ino == named.st_ino;
}

static bool try_to_take(FolderLock *lock)
{
    lock->descriptor = open(lock->path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (lock->descriptor < 0)
        return true;
    const bool is_taken = flock(lock->descriptor, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    lock->is_held = !is_taken && is_still_named(lock);
    if (!lock->is_held)
        close(lock->descriptor);
    return lock->is_held;
}

bool folder_lock_take(FolderLock *lock, const char *folder)
{
    snprintf(lock->path, sizeof lock->path, "%s/.drape.lock", folder);
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (try_to_take(lock))
            return true;
        usleep(PAUSE_MICROSECONDS);
    }
    return false;
}

void folder_lock_free(FolderLock *lock)
{
    if (!lock->is_held)
        return;
    unlink(lock->path);
    close(lock->descriptor);
    lock->is_held = false;
}
