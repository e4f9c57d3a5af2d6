/* What memory this process has, and has used. In bytes. */
#pragma once

#include "base/mpi/comm.h"

/* A rank's share of what Slurm, the control group or the machine allows; the least over the ranks.
 * Collective. */
double machine_memory_per_rank(const Comm *comm);

double machine_peak_memory(void);
