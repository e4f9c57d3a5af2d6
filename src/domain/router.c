#include "domain/router.h"

#include "base/core/memory.h"

#include <limits.h>
#include <string.h>

typedef enum RouterTable {
    SEND_COUNTS,
    SEND_STARTS,
    RECEIVE_COUNTS,
    RECEIVE_STARTS,
    TABLE_COUNT
} RouterTable;

static int *table(const Router *router, RouterTable which)
{
    return router->tables + (int64_t)which * router->comm->size;
}

Status router_create(Router *router, const Comm *comm, int width)
{
    *router = (Router){.comm = comm, .width = width};
    return ALLOCATE(router->tables, (int64_t)TABLE_COUNT * comm->size);
}

/* Returns the total. */
static int64_t prefix_sum(const int *counts, int *starts, int ranks)
{
    int64_t total = 0;
    for (int rank = 0; rank < ranks; rank++) {
        starts[rank] = (int)total;
        total += counts[rank];
    }
    return total;
}

static Status reserve_buffers(Router *router)
{
    if (router->received_count > INT_MAX)
        return FAIL("too many points went to one rank at once; use fewer ranks");
    TRY(RESERVE(router->slots, router->slot_capacity, router->sent_count));
    TRY(RESERVE(router->outgoing, router->outgoing_capacity, router->sent_count * router->width));
    return RESERVE(router->received, router->received_capacity, router->received_count * router->width);
}

/* A counting sort. It advances the starts, and so computes them again at the end. */
static void sort_by_destination(Router *router, const double *records, const int *destinations)
{
    const int64_t width = router->width;
    int *next = table(router, SEND_STARTS);
    const int64_t count = router->sent_count;
    double *outgoing = router->outgoing;
    int *slots = router->slots;
    for (int64_t i = 0; i < count; i++) {
        const int slot = next[destinations[i]]++;
        slots[i] = slot;
        memory_copy_short(outgoing + slot * width, records + i * width, width);
    }
    prefix_sum(table(router, SEND_COUNTS), next, router->comm->size);
}

Status router_send(Router *router, const double *records, const int *destinations, int64_t count)
{
    const Comm *comm = router->comm;
    int *counts = table(router, SEND_COUNTS);
    memset(counts, 0, (size_t)comm->size * sizeof *counts);
    for (int64_t i = 0; i < count; i++)
        counts[destinations[i]]++;
    MPI_Alltoall(counts, 1, MPI_INT, table(router, RECEIVE_COUNTS), 1, MPI_INT, comm->mpi);
    router->sent_count = prefix_sum(counts, table(router, SEND_STARTS), comm->size);
    router->received_count =
        prefix_sum(table(router, RECEIVE_COUNTS), table(router, RECEIVE_STARTS), comm->size);
    TRY(comm_agree(comm, reserve_buffers(router)));
    sort_by_destination(router, records, destinations);
    MPI_Datatype record = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(router->width, MPI_DOUBLE, &record);
    MPI_Type_commit(&record);
    MPI_Alltoallv(router->outgoing, counts, table(router, SEND_STARTS), record, router->received,
                  table(router, RECEIVE_COUNTS), table(router, RECEIVE_STARTS), record, comm->mpi);
    MPI_Type_free(&record);
    return DRAPE_OK;
}

void router_reply(Router *router, const double *replies, double *answers)
{
    MPI_Alltoallv(replies, table(router, RECEIVE_COUNTS), table(router, RECEIVE_STARTS), MPI_DOUBLE,
                  router->outgoing, table(router, SEND_COUNTS), table(router, SEND_STARTS), MPI_DOUBLE,
                  router->comm->mpi);
    for (int64_t i = 0; i < router->sent_count; i++)
        answers[i] = router->outgoing[router->slots[i]];
}

void router_free(Router *router)
{
    free(router->tables);
    free(router->slots);
    free(router->outgoing);
    free(router->received);
    *router = (Router){0};
}
