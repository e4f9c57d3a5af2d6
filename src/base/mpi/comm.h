/* The ranks that work on one call, and how they agree. Everything here is collective. */
#pragma once

#include "base/core/text.h"

#include <stdbool.h>

typedef struct Comm {
    MPI_Comm mpi;
    MPI_Comm final_mpi; /* carries only comm_settle, which so cannot be mistaken for other traffic */
    int rank;
    int size; /* 0 until created */
} Comm;

void comm_create(Comm *comm, MPI_Comm mpi);
void comm_free(Comm *comm);

/* Gives every rank the status and message of the lowest rank that failed. Wrap it round local work that
 * can fail on some ranks only, before the next message is sent. */
Status comm_agree(const Comm *comm, Status status);

/* The agreement that ends a public call. A rank that failed alone in the midst of collective work, as when
 * memory runs out, would wait here for ever; it gives up with DRAPE_STRANDED instead. */
Status comm_settle(const Comm *comm, Status status);

bool comm_any(const Comm *comm, bool condition);
double comm_max(const Comm *comm, double value);
double comm_min(const Comm *comm, double value);
double comm_sum(const Comm *comm, double value);
/* Replaces each number by its sum over the ranks. */
void comm_sum_all(const Comm *comm, double *numbers, int64_t count);

int64_t comm_count(const Comm *comm, int64_t count);

/* The sum of `count` over the lower ranks. */
int64_t comm_count_before(const Comm *comm, int64_t count);

/* Copies a plain struct from rank 0 to the others. */
void comm_share(const Comm *comm, void *data, size_t bytes);

/* Copies up to 2 GB from rank 0 to the others. */
Status comm_share_text(const Comm *comm, Text *text);
