/* An all-to-all exchange of records of doubles. Each record goes to the rank that the sender names, and
 * that rank can return one number for it. Collective. */
#pragma once

#include "base/mpi/comm.h"

typedef struct Router {
    const Comm *comm;
    int width;   /* doubles in a record */
    int *tables; /* the counts and starts of what is sent and received */
    int *slots;  /* where each record that was sent lies in `outgoing` */
    int64_t slot_capacity;
    double *outgoing;
    int64_t outgoing_capacity;
    int64_t sent_count;
    double *received;
    int64_t received_capacity;
    int64_t received_count;
} Router;

/* Not collective. */
Status router_create(Router *router, const Comm *comm, int width);

/* Sends record i to the rank destinations[i], and leaves the records for this rank in router->received. */
Status router_send(Router *router, const double *records, const int *destinations, int64_t count);

/* Reverses the last send. `replies` has a number for each record received, and `answers` gets one for each
 * record sent, in the caller's order. */
void router_reply(Router *router, const double *replies, double *answers);

void router_free(Router *router);
