/* From the options of a command to the settings of its outputs. */
#pragma once

#include "options/options.h"
#include "output/file/target.h"

/* Calls target_create with the command line, and with every file that the command reads as an input. `path`
 * may be NULL. Collective. */
Status target_from_options(Target *target, const Comm *comm, const Options *options, const char *path,
                           unsigned formats);
