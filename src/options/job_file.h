/* Job files: a command's options as "name = value" lines. */
#pragma once

#include "options/options.h"

/* Makes `complete` from the `given` options and, beneath them, those of their --config file. */
Status job_file_apply(const Options *given, Options *complete);
