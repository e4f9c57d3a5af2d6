/* Where a command's result goes, and in what format. */
#pragma once

#include "base/core/options.h"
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

typedef struct Target {
    const Comm *comm;
    TargetFormat format;
    bool is_file; /* else standard output, as CSV */
    StagedFile file;
} Target;

/* `path` may be NULL. `formats` are those allowed. Refuses a path that is one of the command's inputs.
 * Collective. */
Status target_create(Target *target, const Comm *comm, const Options *options, const char *path,
                     unsigned formats);

Status target_require_space(const Target *target, double bytes, const char *remedy);
Status target_commit(Target *target);
void target_free(Target *target);
