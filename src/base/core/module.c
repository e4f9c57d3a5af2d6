#include "base/core/module.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

Status module_load(const char *name, const char *library, const void **table)
{
    static const char anchor = 0;
    if (*table)
        return DRAPE_OK;
    Dl_info self = {0};
    const char *slash = dladdr(&anchor, &self) != 0 && self.dli_fname ? strrchr(self.dli_fname, '/') : NULL;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s/drape/%s.so", slash ? (int)(slash - self.dli_fname) : 1,
             slash ? self.dli_fname : ".", name);
    if (access(path, F_OK) != 0)
        return REFUSE("this drape was built without %s; install that, and build drape again", library);
    void *handle = dlopen(path, RTLD_LAZY | RTLD_LOCAL);
    *table = handle ? dlsym(handle, "drape_module") : NULL;
    return *table ? DRAPE_OK : FAIL("cannot load %s: %s", library, dlerror());
}
