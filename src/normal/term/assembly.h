/* Assembles a rank's contribution to the normal equations, N_i = A' W A and u_i = A' W z.
 *
 * The design matrix A is never formed. The points of each cell are summed into its Bernstein moments
 * (simd/kernels.h), which sum factorisation then turns into N_i and u_i (contraction.h). Not collective. */
#pragma once

#include "normal/term/contraction.h"
#include "normal/term/stencil.h"
#include "points/bins.h"

typedef struct Assembly {
    Degrees degrees;
    MomentLayout layout;
    double *moments;
    double *scratch;
    bool has_matrix;
    Contraction matrix;
    Contraction right_side;
} Assembly;

/* The assembly will add to `matrix`, unless that is NULL, and to the local array `right_side`. */
Status assembly_create(Assembly *assembly, const Subdomain *subdomain, const Stencil *matrix,
                       double *right_side);

/* The `visit` of a CellVisitor whose context is an Assembly. */
void assembly_add_cell(void *assembly, const int64_t cell[MAX_AXES], const CellPoints *points);

/* The sums are complete only after this. */
void assembly_finish(Assembly *assembly);

void assembly_free(Assembly *assembly);
