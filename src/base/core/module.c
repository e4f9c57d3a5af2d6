#include "base/core/module.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* Modules lie in the folder drape/ beside the file that holds this code. */
static void find_module(const char *name, char path[PATH_MAX])
{
    static const char anchor = 0;
    Dl_info self = {0};
    const bool is_found = dladdr(&anchor, &self) != 0 && self.dli_fname != NULL;
    const char *slash = is_found ? strrchr(self.dli_fname, '/') : NULL;
    if (slash)
        snprintf(path, PATH_MAX, "%.*s/drape/%s.so", (int)(slash - self.dli_fname), self.dli_fname, name);
    else
        snprintf(path, PATH_MAX, "./drape/%s.so", name);
}

Status module_load(const char *name, const char *library, const void **table)
{
    if (*table)
        return DRAPE_OK;
    char path[PATH_MAX];
    find_module(name, path);
    if (access(path, F_OK) != 0)
        return REFUSE("this drape was built without %s; install that, and build drape again", library);
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (handle)
        *table = dlsym(handle, "drape_module");
    if (*table == NULL)
        return FAIL("cannot load %s: %s", library, dlerror());
    return DRAPE_OK;
}
