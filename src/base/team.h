/* The ranks that work on one call, and how they agree. Everything here is collective. */
#pragma once

#include "base/status.h"

#include <stdbool.h>

typedef struct Team {
    MPI_Comm comm;
    MPI_Comm last_word; /* carries only team_settle, which so cannot be mistaken for other traffic */
    int rank;
    int size; /* 0 until created */
} Team;

void team_create(Team *team, MPI_Comm comm);
void team_free(Team *team);

/* Gives every rank the status and message of the lowest rank that failed. Wrap it round local work that
 * can fail on some ranks only, before the next message is sent. */
Status team_agree(const Team *team, Status status);

/* The agreement that ends a public call. A rank that failed alone in the midst of collective work, as when
 * memory runs out, would wait here for ever; it gives up with DRAPE_STRANDED instead. */
Status team_settle(const Team *team, Status status);

bool team_any(const Team *team, bool condition);
double team_max(const Team *team, double value);
double team_min(const Team *team, double value);
double team_sum(const Team *team, double value);
/* Replaces each number by its sum over the ranks. */
void team_sum_all(const Team *team, double *numbers, int64_t count);

int64_t team_count(const Team *team, int64_t count);

/* The sum of `count` over the lower ranks. */
int64_t team_count_before(const Team *team, int64_t count);

/* Copies a plain struct from rank 0 to the others. */
void team_share(const Team *team, void *data, size_t bytes);
