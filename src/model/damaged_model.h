/* The one message for a model file that cannot be right. The readers of all its parts share it. */
#pragma once

#include "base/io/nc_file.h"

/* `part` names the variable that is missing or makes no sense. */
static inline Status refuse_damaged_model(const NcFile *file, const char *part)
{
    return REFUSE("%s: is not a sound model, for its '%s' is missing or damaged; fit it again", file->path,
                  part);
}
