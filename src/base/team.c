#include "base/team.h"

#include <stdio.h>
#include <time.h>

static const double PATIENCE_SECONDS = 20;

/* No code that MPI returns is looked at, and the caller or PETSc may have made its errors silent. */
static MPI_Comm duplicate(MPI_Comm comm)
{
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(comm, &copy);
    MPI_Comm_set_errhandler(copy, MPI_ERRORS_ARE_FATAL);
    return copy;
}

void team_create(Team *team, MPI_Comm comm)
{
    team->comm = duplicate(comm);
    team->last_word = duplicate(comm);
    MPI_Comm_rank(comm, &team->rank);
    MPI_Comm_size(comm, &team->size);
}

void team_free(Team *team)
{
    if (team->size == 0)
        return;
    MPI_Comm_free(&team->comm);
    MPI_Comm_free(&team->last_word);
    team->size = 0;
}

static Status adopt_failure(MPI_Comm comm, int failed_rank, Status status)
{
    struct {
        Status status;
        char message[MESSAGE_CAPACITY];
    } failure = {.status = status};
    snprintf(failure.message, sizeof failure.message, "%s", error_message());
    MPI_Bcast(&failure, sizeof failure, MPI_BYTE, failed_rank, comm);
    error_record("%s", failure.message);
    return failure.status;
}

Status team_agree(const Team *team, Status status)
{
    int first_failed = status == DRAPE_OK ? team->size : team->rank;
    MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, team->comm);
    return first_failed == team->size ? DRAPE_OK : adopt_failure(team->comm, first_failed, status);
}

static bool completes_in_time(MPI_Request *request)
{
    const double deadline = MPI_Wtime() + PATIENCE_SECONDS;
    const struct timespec pause = {.tv_nsec = 1000000};
    int done = 0;
    while (MPI_Test(request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done && MPI_Wtime() < deadline)
        nanosleep(&pause, NULL);
    return done;
}

Status team_settle(const Team *team, Status status)
{
    /* Static, because an abandoned request still points at it. */
    static int first_failed;
    first_failed = status == DRAPE_OK ? team->size : team->rank;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, team->last_word, &request);
    if (status != DRAPE_OK && !completes_in_time(&request))
        return DRAPE_STRANDED;
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    return first_failed == team->size ? DRAPE_OK : adopt_failure(team->last_word, first_failed, status);
}

static double reduce(const Team *team, double value, MPI_Op operation)
{
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, team->comm);
    return value;
}

bool team_any(const Team *team, bool condition)
{
    return team_count(team, condition) > 0;
}

double team_max(const Team *team, double value)
{
    return reduce(team, value, MPI_MAX);
}

double team_min(const Team *team, double value)
{
    return reduce(team, value, MPI_MIN);
}

double team_sum(const Team *team, double value)
{
    return reduce(team, value, MPI_SUM);
}

void team_sum_all(const Team *team, double *numbers, int64_t count)
{
    if (count > 0)
        MPI_Allreduce(MPI_IN_PLACE, numbers, (int)count, MPI_DOUBLE, MPI_SUM, team->comm);
}

int64_t team_count(const Team *team, int64_t count)
{
    MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPI_INT64_T, MPI_SUM, team->comm);
    return count;
}

int64_t team_count_before(const Team *team, int64_t count)
{
    int64_t through_this_rank = 0;
    MPI_Scan(&count, &through_this_rank, 1, MPI_INT64_T, MPI_SUM, team->comm);
    return through_this_rank - count;
}

void team_share(const Team *team, void *data, size_t bytes)
{
    MPI_Bcast(data, (int)bytes, MPI_BYTE, 0, team->comm);
}
