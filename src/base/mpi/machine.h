/* The memory that a rank may use, and has used, in bytes. */
#pragma once

#include "base/mpi/comm.h"

/* A rank's share of the memory that Slurm, the control group, ulimit and the machine allow. Every rank gets
 * the least such share. Collective. */
double machine_memory_per_rank(const Comm *comm);

/* What this process may still map under ulimit -v and -d; infinity without them. */
double machine_room_under_ulimit(void);

/* The peak resident memory of this process. */
double machine_peak_memory(void);
