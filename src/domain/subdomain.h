/* A rank's part of a spline space: its own coefficients, and round them a halo as wide as the equations
 * reach. */
#pragma once

#include "domain/ghosted_box.h"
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

void subdomain_free(Subdomain *subdomain);

/* How many leading axes a partition may cut. Time lines stay whole, unless time is the only axis. */
int subdomain_cut_axes(const Space *space);

/* The axis along which arrays are treated as a stack of layers: time, or a third axis, or else
 * an unused one. */
int subdomain_layer_axis(const Space *space);

/* A box widened by `stencil_width`, as far as the axes go. */
Box subdomain_widen(const Space *space, const Box *box, const int stencil_width[MAX_AXES]);

static inline int64_t subdomain_owned_count(const Subdomain *subdomain)
{
    return box_volume(&subdomain->ghosted.owned);
}

/* The number, in array order over all coefficients, of a place in the window. */
int64_t subdomain_global_number(const Subdomain *subdomain, int64_t offset);

/* The largest magnitude in an owned array, over all ranks; infinity if any entry is NaN. Collective. */
double subdomain_largest(const Subdomain *subdomain, const double *owned);

/* Replaces each entry of an array over the window by the largest within reach. Not collective. */
void subdomain_spread_maxima(const Subdomain *subdomain, double *local);

/* An array over the window, with so many zeros before and after it that kernels need no bounds. */
typedef struct LocalVector {
    double *storage;
    double *values;
    int64_t count;
} LocalVector;

Status local_vector_create(LocalVector *vector, const Subdomain *subdomain);
void local_vector_clear(const LocalVector *vector);
void local_vector_free(LocalVector *vector);
