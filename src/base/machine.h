/* What memory this process has, and has used. In bytes. */
#pragma once

#include "base/team.h"

/* A rank's share of what Slurm, the control group or the machine allows; the least over the ranks.
 * Collective. */
double machine_memory_per_rank(const Team *team);

double machine_peak_memory(void);
