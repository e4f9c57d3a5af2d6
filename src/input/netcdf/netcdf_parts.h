/* Groups that hold like variables, such as the beams of a satellite, read one after the other
 * as one table. */
#pragma once

#include "base/io/nc_file.h"
#include "input/table/reader_settings.h"

typedef struct Parts {
    Text pattern; /* that their paths match, with its last slash */
    Words paths;  /* none if the file is read as it stands */
} Parts;

/* The groups in which `variable`, a path with * in it, exists. */
Status parts_find(Parts *parts, const NcFile *file, const char *variable);

/* The first path with * among the value and the coordinates, without a leading slash; or NULL. */
const char *parts_asked_for(const ReaderSettings *settings);

void parts_free(Parts *parts);

/* All the groups of a file, breadth first from the root, with their paths: "" and then "a/", "a/b/". */
typedef struct NetcdfGroups {
    int *ids;
    int64_t capacity;
    Words paths;
} NetcdfGroups;

Status netcdf_groups_list(NetcdfGroups *groups, const NcFile *file);
void netcdf_groups_free(NetcdfGroups *groups);

/* As CF finds what an attribute names: a bare name may also be in any group above. */
bool netcdf_resolve_nearby(int from, const char *path, int *group, int *variable);

/* Finds a variable by its path from a group, or from the root if the path starts with a slash. */
bool netcdf_resolve(int from, const char *path, int *group, int *variable);
