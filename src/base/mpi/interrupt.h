/* Stopping on a signal. The handler only sets a flag, which the work checks where it can be resumed. */
#pragma once

#include "base/mpi/comm.h"

/* Between these two calls, SIGUSR1 and SIGTERM only request a stop. Not collective. */
void interrupt_listen(void);
void interrupt_ignore(void);

/* Returns DRAPE_STOPPED if any rank has received such a signal. Collective, but outside those two calls it
 * sends no message. */
Status interrupt_check(MPI_Comm mpi);
