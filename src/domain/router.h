/* Sends records of doubles to other ranks, and a reply for each back. Collective. */
#pragma once

#include "base/mpi/comm.h"

typedef struct Router {
    const Comm *comm;
    int width;
    int *tables; /* the counts and starts of what is sent and received */
    int *slots;  /* of each record in `outgoing` */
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

/* Leaves what came for this rank in router->received. */
Status router_send(Router *router, const double *records, const int *destinations, int64_t count);

/* Takes a number for each record received, and gives one for each record sent, in their order. */
void router_reply(Router *router, const double *replies, double *answers);

void router_free(Router *router);
