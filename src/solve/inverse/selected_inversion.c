#include "solve/inverse/selected_inversion.h"

#include "base/core/memory.h"
#include "base/petsc/profiling.h"
#include "solve/inverse/dissection.h"

enum { TAG_FRONT = 7, SUBTREES_FORGOTTEN = 16 };

typedef struct Inversion {
    const Subdomain *subdomain;
    Dissection dissection;
    Folded inverse;
} Inversion;

/* The ranks under one node of the partition. */
typedef struct Ranks {
    int first;
    int count;
} Ranks;

static Ranks half_of(Ranks ranks, int which)
{
    const int lower = ranks.count / 2;
    return which == 0 ? (Ranks){ranks.first, lower} : (Ranks){ranks.first + lower, ranks.count - lower};
}

static Box anchors_of(const Partition *partition, Ranks ranks)
{
    Box all = partition->boxes[ranks.first];
    for (int a = 0; a < MAX_AXES; a++)
        all.high[a] = partition->boxes[ranks.first + ranks.count - 1].high[a];
    return all;
}

static void send_matrix(const Comm *comm, Matrix matrix, int receiver)
{
    for (int64_t j = 0; j < matrix.columns; j++)
        MPI_Send(matrix_column(matrix, j) + j, (int)(matrix.rows - j), MPI_DOUBLE, receiver, TAG_FRONT,
                 comm->mpi);
}

static Status receive_matrix(const Comm *comm, int64_t size, int sender, Matrix *matrix)
{
    TRY(matrix_create(matrix, size, size));
    for (int64_t j = 0; j < size; j++)
        MPI_Recv(matrix_column(*matrix, j) + j, (int)(size - j), MPI_DOUBLE, sender, TAG_FRONT, comm->mpi,
                 MPI_STATUS_IGNORE);
    return DRAPE_OK;
}

static void send_boundary(const Comm *comm, Front *front, int receiver)
{
    const int64_t size = front->size - front->pivots;
    MPI_Send(&size, 1, MPI_INT64_T, receiver, TAG_FRONT, comm->mpi);
    MPI_Send(front->variables + front->pivots, (int)size, MPI_INT64_T, receiver, TAG_FRONT, comm->mpi);
    send_matrix(comm, front->boundary, receiver);
    matrix_free(&front->boundary);
}

/* Here another rank's front is a part that has only a boundary. */
static Status receive_boundary(const Comm *comm, int sender, Front *part)
{
    MPI_Recv(&part->size, 1, MPI_INT64_T, sender, TAG_FRONT, comm->mpi, MPI_STATUS_IGNORE);
    TRY(ALLOCATE(part->variables, part->size));
    MPI_Recv(part->variables, (int)part->size, MPI_INT64_T, sender, TAG_FRONT, comm->mpi, MPI_STATUS_IGNORE);
    return receive_matrix(comm, part->size, sender, &part->boundary);
}

/* On the first of the ranks. */
static Status factor(Inversion *inversion, Ranks ranks, Front *front)
{
    Dissection *dissection = &inversion->dissection;
    front->anchors = anchors_of(inversion->subdomain->partition, ranks);
    if (ranks.count == 1)
        return dissection_factor(dissection, front);
    TRY(dissection_add_parts(front));
    TRY(factor(inversion, half_of(ranks, 0), front->parts[0]));
    TRY(receive_boundary(inversion->subdomain->comm, half_of(ranks, 1).first, front->parts[1]));
    TRY(front_merge(front, &dissection->indices));
    dissection->broke_down |= !front_eliminate(front);
    return DRAPE_OK;
}

static Status invert(Inversion *inversion, Ranks ranks, Front *front)
{
    if (ranks.count == 1)
        return dissection_invert(&inversion->dissection, front, &inversion->subdomain->ghosted.owned,
                                 &inversion->inverse);
    TRY(front_invert(front));
    TRY(front_hand_down(front, front->parts[1]));
    send_matrix(inversion->subdomain->comm, front->parts[1]->boundary, half_of(ranks, 1).first);
    matrix_free(&front->parts[1]->boundary);
    TRY(front_hand_down(front, front->parts[0]));
    matrix_free(&front->panel);
    matrix_free(&front->boundary);
    return invert(inversion, half_of(ranks, 0), front->parts[0]);
}

/* The largest node of which this rank is the first, and the first rank of the node above. */
static Ranks find_led_ranks(const Comm *comm, int *leader)
{
    Ranks ranks = {0, comm->size};
    while (ranks.first != comm->rank) {
        *leader = ranks.first;
        ranks = half_of(ranks, comm->rank >= half_of(ranks, 1).first);
    }
    return ranks;
}

Status selected_inversion_add(const Stencil *matrix, const Stencil *inverse)
{
    PROFILE_STAGE(LOG_INVERSION);
    const Subdomain *subdomain = matrix->subdomain;
    const Comm *comm = subdomain->comm;
    Inversion inversion = {
        subdomain, {.indices = index_space_of(subdomain), .matrix = folded_of(matrix)}, folded_of(inverse)};
    /* The lower levels of the tree hold most of its memory, and take little of its time. */
    if (subdomain_owned_count(subdomain) * box_volume(&matrix->distances) > 1 << 19)
        inversion.dissection.forgotten_volume = subdomain_owned_count(subdomain) / SUBTREES_FORGOTTEN;
    int leader = 0;
    const Ranks led = find_led_ranks(comm, &leader);
    SCOPED(front_free) Front top = {0};
    for (;;) {
        TRY(factor(&inversion, led, &top));
        if (comm->rank > 0)
            send_boundary(comm, &top, leader);
        if (!comm_any(comm, inversion.dissection.broke_down))
            break;
        front_free(&top);
        TRY(dissection_raise_shift(&inversion.dissection));
    }
    if (comm->rank > 0)
        TRY(receive_matrix(comm, top.size - top.pivots, leader, &top.boundary));
    return comm_agree(comm, invert(&inversion, led, &top));
}
