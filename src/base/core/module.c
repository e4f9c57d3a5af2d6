#include "base/core/module.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

bool module_find(const char *name, const char *suffix, char path[PATH_MAX])
{
    static const char anchor = 0;
    Dl_info self = {0};
    const bool is_found = dladdr(&anchor, &self) != 0 && self.dli_fname != NULL;
    const char *slash = is_found ? strrchr(self.dli_fname, '/') : NULL;
    const char *folder = slash ? self.dli_fname : ".";
    const int length = slash ? (int)(slash - folder) : 1;
    snprintf(path, PATH_MAX, "%.*s/drape/%s%s", length, folder, name, suffix);
    return access(path, F_OK) == 0;
}

Status module_load(const char *name, const char *library, const void **table)
{
    if (*table)
        return DRAPE_OK;
    char path[PATH_MAX];
    if (!module_find(name, ".so", path))
        return REFUSE("this drape was built without %s; install that, and build drape again", library);
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    if (handle)
        *table = dlsym(handle, "drape_module");
    if (*table == NULL)
        return FAIL("cannot load %s: %s", library, dlerror());
    return DRAPE_OK;
}
