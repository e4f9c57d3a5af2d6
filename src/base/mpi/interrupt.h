/* Stopping at a signal, at places where the work can be taken up again. */
#pragma once

#include "base/mpi/comm.h"

/* Between these two, SIGUSR1 and SIGTERM only ask for a stop. Not collective. */
void interrupt_listen(void);
void interrupt_ignore(void);

/* DRAPE_STOPPED if any rank has been asked to stop. Collective, and free while nobody listens. */
Status interrupt_check(MPI_Comm mpi);
