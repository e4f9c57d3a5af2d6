/* The NetCDF library reads the missing end of a truncated classic file as zeros, and does not tell where
 * variables lie. So we walk the header ourselves to learn how long the file must be. */
#pragma once

#include "base/core/status.h"

/* Passes any file that is not in a classic format. Messages call it by `name`. */
Status nc_classic_check_length(const char *path, const char *name);
