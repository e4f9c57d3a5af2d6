/* What surrounds every collective call of the public interface. */
#pragma once

#include "base/mpi/comm.h"
#include "options/options.h"

typedef struct Call {
    Comm comm;
    Options options; /* with the job file applied */
} Call;

/* `options` may be NULL. Whatever this returns goes through call_end. */
Status call_begin(Call *call, MPI_Comm mpi, const Options *options);

/* Gives all ranks the same status, and releases the call. */
Status call_end(Call *call, Status status);
