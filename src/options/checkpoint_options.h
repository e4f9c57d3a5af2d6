/* The options of checkpoints. */
#pragma once

#include "base/io/checkpoint.h"
#include "options/options.h"

/* Opens the checkpoint that the options name, if any. Collective. */
Status checkpoint_from_options(Checkpoint *checkpoint, const Comm *comm, const Options *options);
