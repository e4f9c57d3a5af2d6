/* A rank's subdomain of a spline space: the coefficients and cells that it owns, and round them a halo as
 * wide as the stencil. Not collective, unless stated. */
#pragma once

#include "domain/halo.h"
#include "spline/space.h"

typedef struct Subdomain {
    const Comm *comm;
    const Space *space;
    const Partition *partition;
    int stencil_width[MAX_AXES]; /* the greatest distance between two coefficients in one equation */
    Box cells;                   /* the spans that this rank owns */
    GhostedBox ghosted;
} Subdomain;

/* Collective. */
Status subdomain_create(Subdomain *subdomain, const Comm *comm, const Space *space,
                        const Partition *partition, const int stencil_width[MAX_AXES]);

/* The same, with a ghosted box that also holds `needed`. Collective. */
Status subdomain_create_covering(Subdomain *subdomain, const Comm *comm, const Space *space,
                                 const Partition *partition, const int stencil_width[MAX_AXES],
                                 const Box *needed);

void subdomain_free(Subdomain *subdomain);

/* How many leading axes a partition may cut. Time lines stay whole, unless time is the only axis. */
int subdomain_cut_axes(const Space *space);

/* The axis along which arrays are treated as a stack of layers. It is the last axis if there are three or
 * more, or if the second is time. Otherwise it is an unused axis, and there is one layer. */
int subdomain_layer_axis(const Space *space);

/* Widens a box by `stencil_width` on each side. It stops at the ends of an axis that is not periodic. */
Box subdomain_widen(const Space *space, const Box *box, const int stencil_width[MAX_AXES]);

static inline int64_t subdomain_owned_count(const Subdomain *subdomain)
{
    return box_volume(&subdomain->ghosted.owned);
}

/* Converts an offset in a local array to the offset in an array over all coefficients. */
int64_t subdomain_global_number(const Subdomain *subdomain, int64_t offset);

/* The largest magnitude in an owned array, over all ranks; infinity if any entry is NaN. Collective. */
double subdomain_largest(const Subdomain *subdomain, const double *owned);

/* A maximum filter: replaces each entry of a local array by the largest within the stencil's width of it. */
void subdomain_spread_maxima(const Subdomain *subdomain, double *local);

/* A local array with enough zeros before and after it that the kernels need not check bounds. */
typedef struct LocalVector {
    double *storage;
    double *values;
    int64_t count;
} LocalVector;

Status local_vector_create(LocalVector *vector, const Subdomain *subdomain);

/* For `width` interleaved columns. Its count is that of all their entries. */
Status local_block_create(LocalVector *vector, const Subdomain *subdomain, int width);
void local_vector_clear(const LocalVector *vector);
void local_vector_free(LocalVector *vector);
