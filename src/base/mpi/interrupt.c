#include "base/mpi/interrupt.h"

#include <signal.h>

static const int SIGNALS[] = {SIGUSR1, SIGTERM};

static struct sigaction earlier_actions[COUNT_OF(SIGNALS)];
static bool is_listening;
static volatile sig_atomic_t is_requested;

static void note_request(int signal_number)
{
    (void)signal_number;
    is_requested = 1;
}

void interrupt_listen(void)
{
    const struct sigaction action = {.sa_handler = note_request, .sa_flags = SA_RESTART};
    is_requested = 0;
    if (is_listening)
        return;
    for (int i = 0; i < COUNT_OF(SIGNALS); i++)
        sigaction(SIGNALS[i], &action, &earlier_actions[i]);
    is_listening = true;
}

void interrupt_ignore(void)
{
    if (!is_listening)
        return;
    for (int i = 0; i < COUNT_OF(SIGNALS); i++)
        sigaction(SIGNALS[i], &earlier_actions[i], NULL);
    is_listening = false;
}

Status interrupt_check(MPI_Comm mpi)
{
    if (!is_listening)
        return DRAPE_OK;
    int is_requested_anywhere = is_requested;
    MPI_Allreduce(MPI_IN_PLACE, &is_requested_anywhere, 1, MPI_INT, MPI_MAX, mpi);
    if (!is_requested_anywhere)
        return DRAPE_OK;
    error_record("stopped by a signal; the same command goes on from the checkpoint");
    return DRAPE_STOPPED;
}
