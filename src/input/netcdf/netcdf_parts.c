#include "input/netcdf/netcdf_parts.h"

#include "base/core/memory.h"

#include <fnmatch.h>
#include <string.h>

enum { MAX_GROUPS = 100000 };

static Status add_children(NetcdfGroups *groups, const NcFile *file, int parent)
{
    const int first = groups->paths.count;
    int children = 0;
    TRY(ncfile_check(file, nc_inq_grps(groups->ids[parent], &children, NULL), "read its groups"));
    if (first + children > MAX_GROUPS)
        return REFUSE("%s: has over %d groups; copy the ones to fit into a file of their own", file->path,
                      MAX_GROUPS);
    TRY(RESERVE(groups->ids, groups->capacity, first + children));
    TRY(ncfile_check(file, nc_inq_grps(groups->ids[parent], NULL, groups->ids + first), "read its groups"));
    for (int child = first; child < first + children; child++) {
        char name[NC_MAX_NAME + 1];
        SCOPED(text_free) Text path = {0};
        TRY(ncfile_check(file, nc_inq_grpname(groups->ids[child], name), "read its groups"));
        text_add(&path, "%s%s/", groups->paths.items[parent], name);
        TRY(words_add(&groups->paths, text_string(&path)));
    }
    return DRAPE_OK;
}

Status netcdf_groups_list(NetcdfGroups *groups, const NcFile *file)
{
    TRY(RESERVE(groups->ids, groups->capacity, 1));
    groups->ids[0] = file->id;
    TRY(words_add(&groups->paths, ""));
    for (int next = 0; next < groups->paths.count; next++)
        TRY(add_children(groups, file, next));
    return DRAPE_OK;
}

void netcdf_groups_free(NetcdfGroups *groups)
{
    words_free(&groups->paths);
    memory_release(&groups->ids);
}

bool netcdf_resolve(int from, const char *path, int *group, int *variable)
{
    int next = 0;
    *group = from;
    while (path[0] == '/' && nc_inq_grp_parent(*group, &next) == NC_NOERR)
        *group = next;
    path += path[0] == '/';
    for (const char *slash = NULL; (slash = strchr(path, '/')) != NULL; path = slash + 1) {
        char name[NC_MAX_NAME + 1];
        string_copy(name, (size_t)min64(slash - path + 1, sizeof name), path);
        if (strcmp(name, ".") == 0)
            continue;
        if ((strcmp(name, "..") == 0 ? nc_inq_grp_parent(*group, &next)
                                     : nc_inq_grp_ncid(*group, name, &next)) != NC_NOERR)
            return false;
        *group = next;
    }
    return nc_inq_varid(*group, path, variable) == NC_NOERR;
}

bool netcdf_resolve_nearby(int from, const char *path, int *group, int *variable)
{
    while (!netcdf_resolve(from, path, group, variable))
        if (nc_inq_grp_parent(from, &from) != NC_NOERR)
            return false;
    return true;
}

static bool has_star_in_group(const char *name)
{
    const char *star = strrchr(name, '*');
    return star && strchr(star, '/');
}

const char *parts_asked_for(const ReaderSettings *settings)
{
    const char *found = NULL;
    if (settings->value && has_star_in_group(settings->value))
        found = settings->value;
    for (int a = 0; a < settings->coordinates.count && found == NULL; a++)
        if (has_star_in_group(settings->coordinates.names[a]))
            found = settings->coordinates.names[a];
    return found && found[0] == '/' ? found + 1 : found;
}

Status parts_find(Parts *parts, const NcFile *file, const char *variable)
{
    const char *inside = strchr(strrchr(variable, '*'), '/') + 1;
    SCOPED(netcdf_groups_free) NetcdfGroups groups = {0};
    text_add_bytes(&parts->pattern, variable, inside - variable);
    TRY(netcdf_groups_list(&groups, file));
    for (int g = 1; g < groups.paths.count; g++) {
        int group = 0;
        int id = 0;
        if (fnmatch(text_string(&parts->pattern), groups.paths.items[g], FNM_PATHNAME) == 0 &&
            netcdf_resolve(groups.ids[g], inside, &group, &id))
            TRY(words_add(&parts->paths, groups.paths.items[g]));
    }
    return parts->pattern.status;
}

void parts_free(Parts *parts)
{
    text_free(&parts->pattern);
    words_free(&parts->paths);
}
