/* Copies in TMPDIR of inputs that cannot be read where they are. */
#pragma once

#include "base/io/staged_file.h"
#include "input/table/bytes.h"

/* Reads standard input ("-") or a pipe on rank 0, and gives every rank a descriptor of a copy on its own
 * node. The copy has no name, so it goes with the last descriptor, however the program ends. Collective. */
Status scratch_spool(const Comm *comm, const char *path, int *descriptor);

/* Writes the bytes to `file->temporary`, for a library that wants a path; staged_free removes it.
 * Not collective. */
Status scratch_unpack(StagedFile *file, Bytes *bytes);
