/* The communicator of one call of the library: its reductions, its broadcasts, and the agreement of its ranks
 * on an error. Every function here is collective. */
#pragma once

#include "base/core/text.h"

#include <stdbool.h>

typedef struct Comm {
    MPI_Comm mpi;
    MPI_Comm final_mpi; /* only for comm_settle, so that it cannot match an unfinished collective */
    int rank;
    int size; /* 0 until created */
} Comm;

void comm_create(Comm *comm, MPI_Comm mpi);
void comm_free(Comm *comm);

/* Gives every rank the status and message of the lowest rank that failed. Wrap it round local work that
 * can fail on some ranks only, before the next message is sent. */
Status comm_agree(const Comm *comm, Status status);

/* Like comm_agree, for the end of a public call. A rank that failed alone during collective work, as when its
 * memory ran out, would wait here for ever. After a timeout it returns DRAPE_STRANDED instead. */
Status comm_settle(const Comm *comm, Status status);

bool comm_any(const Comm *comm, bool condition);
double comm_max(const Comm *comm, double value);
double comm_min(const Comm *comm, double value);
double comm_sum(const Comm *comm, double value);

/* Replaces each number by its sum over the ranks. */
void comm_sum_all(const Comm *comm, double *numbers, int64_t count);

/* The sum of `count` over all ranks. */
int64_t comm_count(const Comm *comm, int64_t count);

/* The sum of `count` over the lower ranks. */
int64_t comm_count_before(const Comm *comm, int64_t count);

/* Broadcasts a plain struct from rank 0. */
void comm_share(const Comm *comm, void *data, size_t bytes);

/* Broadcasts a text of up to 2 GB from rank 0. */
Status comm_share_text(const Comm *comm, Text *text);
