#include "base/mpi/comm.h"

#include <stdio.h>
#include <time.h>

static const double TIMEOUT_SECONDS = 20;

/* drape does not check MPI's return codes, so errors must be fatal, whatever the caller or PETSc has set. */
static MPI_Comm duplicate(MPI_Comm mpi)
{
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(mpi, &copy);
    MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
    return copy;
}

void comm_create(Comm *comm, MPI_Comm mpi)
{
    comm->mpi = duplicate(mpi);
    comm->final_mpi = duplicate(mpi);
    MPI_Comm_rank(mpi, &comm->rank);
    MPI_Comm_size(mpi, &comm->size);
}

void comm_free(Comm *comm)
{
    if (comm->size == 0)
        return;
    MPI_Comm_free(&comm->mpi);
    MPI_Comm_free(&comm->final_mpi);
    comm->size = 0;
}

static Status broadcast_failure(MPI_Comm mpi, int failed_rank, Status status)
{
    struct {
        Status status;
        char message[MESSAGE_CAPACITY];
    } failure = {.status = status};
    snprintf(failure.message, sizeof failure.message, "%s", error_message());
    MPI_Bcast(&failure, sizeof failure, MPI_BYTE, failed_rank, mpi);
    error_record("%s", failure.message);
    return failure.status;
}

Status comm_agree(const Comm *comm, Status status)
{
    int first_failed = status == DRAPE_OK ? comm->size : comm->rank;
    MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, comm->mpi);
    if (first_failed == comm->size)
        return DRAPE_OK;
    return broadcast_failure(comm->mpi, first_failed, status);
}

static bool completes_in_time(MPI_Request *request)
{
    const double deadline = MPI_Wtime() + TIMEOUT_SECONDS;
    const struct timespec pause = {.tv_nsec = 1000000};
    int done = 0;
    MPI_Test(request, &done, MPI_STATUS_IGNORE);
    while (!done && MPI_Wtime() < deadline) {
        nanosleep(&pause, NULL);
        MPI_Test(request, &done, MPI_STATUS_IGNORE);
    }
    return done;
}

Status comm_settle(const Comm *comm, Status status)
{
    /* This is static, because an abandoned request still points at it. */
    static int first_failed;
    first_failed = status == DRAPE_OK ? comm->size : comm->rank;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, comm->final_mpi, &request);
    if (status != DRAPE_OK && !completes_in_time(&request))
        return DRAPE_STRANDED;
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    if (first_failed == comm->size)
        return DRAPE_OK;
    return broadcast_failure(comm->final_mpi, first_failed, status);
}

static double reduce(const Comm *comm, double value, MPI_Op operation)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, comm->mpi);
    return value;
}

bool comm_any(const Comm *comm, bool condition)
{
    return comm_count(comm, condition) > 0;
}

double comm_max(const Comm *comm, double value)
{
    return reduce(comm, value, MPI_MAX);
}

double comm_min(const Comm *comm, double value)
{
    return reduce(comm, value, MPI_MIN);
}

double comm_sum(const Comm *comm, double value)
{
    return reduce(comm, value, MPI_SUM);
}

void comm_sum_all(const Comm *comm, double *numbers, int64_t count)
{
    if (count > 0)
        MPI_Allreduce(MPI_IN_PLACE, numbers, (int)count, MPI_DOUBLE, MPI_SUM, comm->mpi);
}

int64_t comm_count(const Comm *comm, int64_t count)
{
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, comm->mpi);
    return count;
}

int64_t comm_count_before(const Comm *comm, int64_t count)
{
    int64_t through_this_rank = 0;
    MPI_Scan(&count, &through_this_rank, 1, MPI_INT64_T, MPI_SUM, comm->mpi);
    return through_this_rank - count;
}

void comm_share(const Comm *comm, void *data, size_t bytes)
{
    MPI_Bcast(data, (int)bytes, MPI_BYTE, 0, comm->mpi);
}

Status comm_share_text(const Comm *comm, Text *text)
{
    int64_t length = text->length;
    comm_share(comm, &length, sizeof length);
    text_resize(text, length);
    TRY(comm_agree(comm, text->status));
    comm_share(comm, text->data, (size_t)length);
    return DRAPE_OK;
}
