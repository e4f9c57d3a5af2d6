/* The memory that a rank may use, and has used, in bytes. */
#pragma once

#include "base/mpi/comm.h"

/* A rank's share of the memory that Slurm, the control group and the machine allow. Every rank gets the least
 * such share. Collective. */
double machine_memory_per_rank(const Comm *comm);

/* The peak resident memory of this process. */
double machine_peak_memory(void);
