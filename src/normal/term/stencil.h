/* The folded stencil: the normal matrix N of a tensor-product spline, stored by diagonals and without
 * indices.
 *
 * N[(i,j),(k,l)] stays the same when i and k alone are swapped, and likewise on every other axis. An entry
 * is therefore identified by the smaller index and the distance on each axis. Each combination of
 * distances has a plane, which is an array over the subdomain's ghosted box. For degree p on d axes, that
 * makes (p + 1)^d doubles for each coefficient, where a sparse row has (2p + 1)^d entries.
 *
 * An entry whose far end lies outside the ghosted box is zero. The kernels can therefore run through a
 * plane as one long row, with constant shifts and no bounds. */
#pragma once

#include "domain/subdomain.h"

typedef struct Stencil {
    const Subdomain *subdomain;
    Box distances;        /* numbers the planes */
    int64_t plane_stride; /* from one plane to the next, past a guard of zeros */
    double *storage;
    double *planes;
    bool is_twisted; /* whether it holds the twisted fold of an inverse; see folded.h */
} Stencil;

/* Creates a stencil of zeros. Not collective. */
Status stencil_create(Stencil *stencil, const Subdomain *subdomain);

void stencil_clear(const Stencil *stencil);
void stencil_free(Stencil *stencil);

Box stencil_distances(const int stencil_width[MAX_AXES]);

static inline double *stencil_plane(const Stencil *stencil, const int64_t distance[MAX_AXES])
{
    return stencil->planes + box_offset(&stencil->distances, distance) * stencil->plane_stride;
}

/* Finds the entry between two neighbours of a coefficient, which lie at the signed steps `one` and `other`
 * from it. The entry is planes[offset + *shift], where `offset` is the coefficient's in a local array.
 * Returns false if the neighbours are farther apart than the stencil's width. */
bool stencil_entry_shift(const Stencil *stencil, const int64_t one[MAX_AXES], const int64_t other[MAX_AXES],
                         int64_t *shift);

/* Zeroes the entries whose far end lies outside the ghosted box. */
void stencil_trim(const Stencil *stencil);

/* Replaces each rank's contribution N_i by the sum over the ranks, on the whole ghosted box. Collective. */
Status stencil_sum_ranks(const Stencil *stencil);

/* The halo exchange of all planes: every ghost gets its owner's entries. Collective. */
Status stencil_share_owned(const Stencil *stencil);

/* Fills `planes` over another ghosted box, `plane_stride` apart, with the owners' entries. Collective. */
Status stencil_exchange_halo(const Stencil *stencil, const GhostedBox *ghosted, double *planes,
                             int64_t plane_stride);

/* The largest diagonal entry on any rank. Collective. */
double stencil_largest_diagonal(const Stencil *stencil);

/* The number of equations whose diagonal entry is not zero. Collective. */
int64_t stencil_count_nonzero_rows(const Stencil *stencil);

/* stencil = keep stencil + scale other, for two stencils on one subdomain. Not collective. */
void stencil_combine(const Stencil *stencil, double keep, const Stencil *other, double scale);

/* The trace of a folded inverse times a matrix on the same subdomain. Collective. */
double stencil_trace(const Stencil *inverse, const Stencil *matrix);
