/* One process's claim on a folder, by a lock on a file in it, which ends with the process. Not collective. */
#pragma once

#include <limits.h>
#include <stdbool.h>

typedef struct FolderLock {
    bool is_held;
    int descriptor;
    char path[PATH_MAX];
} FolderLock;

/* False if another process keeps the folder for some seconds. A file system without locks never objects. */
bool folder_lock_take(FolderLock *lock, const char *folder);

void folder_lock_free(FolderLock *lock);
