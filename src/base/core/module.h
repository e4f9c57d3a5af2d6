/* Parts of drape that are loaded on first use, because their libraries are slow to start or may be absent.
 *
 * A module is a shared object in the folder drape/ beside the library. It exports one table of functions, and
 * calls nothing of the library's. Not collective. */
#pragma once

#include "base/core/status.h"

#include <limits.h>
#include <stdbool.h>

/* A module defines its table under this name. */
#define MODULE_TABLE drape_module
#define MODULE_EXPORT __attribute__((visibility("default")))

/* Where a module's function explains its failure. */
typedef struct Complaint {
    char text[512];
} Complaint;

/* Gives the path of a file in the folder drape/ beside the library, and whether it exists. */
bool module_find(const char *name, const char *suffix, char path[PATH_MAX]);

/* Loads drape/NAME.so and points `*table` at its table, unless that is already set. A module stays loaded.
 * `library` names what it wraps, for messages. */
Status module_load(const char *name, const char *library, const void **table);
