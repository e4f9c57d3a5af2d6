/* Detecting a truncated NetCDF file of a classic format. The NetCDF library reads the missing end as zeros,
 * and does not tell where the variables lie. So the header is parsed here, to find the length it implies. */
#pragma once

#include "base/core/status.h"

/* Accepts any file that is not in a classic format. Messages call the file `name`. */
Status nc_classic_check_length(const char *path, const char *name);
