#include "base/mpi/interrupt.h"

#include <signal.h>

static const int SIGNALS[] = {SIGUSR1, SIGTERM};

static struct sigaction earlier[COUNT_OF(SIGNALS)];
static bool listens;
static volatile sig_atomic_t was_asked;

static void note_request(int signal_number)
{
    (void)signal_number;
    was_asked = 1;
}

void interrupt_listen(void)
{
    const struct sigaction noting = {.sa_handler = note_request, .sa_flags = SA_RESTART};
    was_asked = 0;
    for (int i = 0; i < COUNT_OF(SIGNALS) && !listens; i++)
        sigaction(SIGNALS[i], &noting, &earlier[i]);
    listens = true;
}

void interrupt_ignore(void)
{
    for (int i = 0; i < COUNT_OF(SIGNALS) && listens; i++)
        sigaction(SIGNALS[i], &earlier[i], NULL);
    listens = false;
}

Status interrupt_check(MPI_Comm mpi)
{
    int any_was_asked = listens && was_asked;
    if (listens)
        MPI_Allreduce(MPI_IN_PLACE, &any_was_asked, 1, MPI_INT, MPI_MAX, mpi);
    if (!any_was_asked)
        return DRAPE_OK;
    error_record("stopped by a signal; the same command goes on from the checkpoint");
    return DRAPE_STOPPED;
}
