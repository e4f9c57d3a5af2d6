/* The folded stencil: the normal matrix of a tensor-product spline, without indices.
 *
 * N[(i,j),(k,l)] stays the same when i and k alone are swapped, and likewise on every other axis. So an entry
 * is known by the smaller index and the distance on each axis. Each set of distances has a plane, which is an
 * array over the patch's window: (p + 1)^d doubles for each coefficient, where a sparse row has (2p + 1)^d
 * entries.
 *
 * An entry whose far end lies outside the window is zero. Thanks to that, kernels can run through a plane as
 * one long row, with constant shifts and no bounds. */
#pragma once

#include "domain/subdomain.h"

typedef struct Stencil {
    const Subdomain *subdomain;
    Box distances;        /* numbers the planes */
    int64_t plane_stride; /* from one plane to the next, past a guard of zeros */
    double *storage;
    double *planes;
    bool is_twisted; /* of an inverse; see folded.h */
} Stencil;

/* All zero. Not collective. */
Status stencil_create(Stencil *stencil, const Subdomain *subdomain);

void stencil_clear(const Stencil *stencil);
void stencil_free(Stencil *stencil);

Box stencil_distances(const int stencil_width[MAX_AXES]);

static inline double *stencil_plane(const Stencil *stencil, const int64_t distance[MAX_AXES])
{
    return stencil->planes + box_offset(&stencil->distances, distance) * stencil->plane_stride;
}

/* Where, from a coefficient's place in `planes`, lies the entry between its neighbours at these two signed
 * steps. False if they are out of each other's reach. */
bool stencil_entry_shift(const Stencil *stencil, const int64_t one[MAX_AXES], const int64_t other[MAX_AXES],
                         int64_t *shift);

/* Zeroes the entries that reach out of the window. */
void stencil_trim(const Stencil *stencil);

/* Turns each rank's own N_i into its window of their sum. Collective. */
Status stencil_sum_ranks(const Stencil *stencil);

/* Gives every window the owners' entries. Collective. */
Status stencil_share_owned(const Stencil *stencil);

/* The same for planes over another window, `plane_stride` apart. Collective. */
Status stencil_exchange_halo(const Stencil *stencil, const GhostedBox *ghosted, double *planes,
                             int64_t plane_stride);

/* Over all ranks. Collective. */
double stencil_largest_diagonal(const Stencil *stencil);

/* stencil = keep stencil + scale other, for two on one patch. Not collective. */
void stencil_combine(const Stencil *stencil, double keep, const Stencil *other, double scale);

/* The trace of a folded inverse times a matrix on the same patch. Collective. */
double stencil_trace(const Stencil *inverse, const Stencil *matrix);

/* Room for products with arrays of owned coefficients. */
typedef struct StencilProduct {
    const Stencil *stencil;
    LocalVector x;
    LocalVector y;
} StencilProduct;

Status stencil_product_create(StencilProduct *product, const Stencil *stencil);

/* y = N x. Collective. */
Status stencil_product_apply(const StencilProduct *product, const double *x, double *y);

void stencil_product_free(StencilProduct *product);
