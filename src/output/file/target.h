/* Where a command's result goes, and in what format. */
#pragma once

#include "base/io/staged_file.h"

typedef enum TargetFormat {
    TARGET_CSV = 1,
    TARGET_NETCDF = 2,
    TARGET_JSON = 4,
    TARGET_GEOTIFF = 8,
    TARGET_HTML = 16,
    TARGET_PNG = 32,
    TARGET_SVG = 64,
    TARGET_PDF = 128
} TargetFormat;

typedef struct TargetSettings {
    const char *path;         /* NULL for standard output */
    const Words *input_names; /* the paths, patterns and @lists that the command reads; may be NULL */
    const char *command_line; /* for the history of the file; may be NULL */
} TargetSettings;

typedef struct Target {
    const Comm *comm;
    TargetFormat format;
    bool is_file; /* else standard output, as CSV */
    StagedFile file;
    Text command_line;
} Target;

/* `formats` has a bit for each format that is allowed. Refuses a path that is also an input. Keeps no
 * pointer into the settings. Collective. */
Status target_create(Target *target, const Comm *comm, const TargetSettings *settings, unsigned formats);

Status target_require_space(const Target *target, double bytes, const char *remedy);
Status target_commit(Target *target);
void target_free(Target *target);
