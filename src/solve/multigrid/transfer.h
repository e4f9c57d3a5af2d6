/* The transfer operators between two levels of multigrid. Collective.
 *
 * The prolongation P is knot insertion, which represents a coarse spline exactly on the fine knots. It is
 * a Kronecker product, and is applied one axis at a time. The restriction is P', and the coarse matrix is
 * the Galerkin product P' A P. The coarse level may be partitioned in any way. */
#pragma once

#include "normal/term/stencil.h"
#include "spline/axis_map.h"

typedef struct Transfer {
    const Subdomain *fine;
    const Subdomain *coarse;
    int count; /* of coarsened axes */
    int axes[MAX_AXES];
    AxisMap maps[MAX_AXES];    /* P on each of them, for the owned fine coefficients and the halo above */
    Box stages[MAX_AXES + 1];  /* stages[k] is fine on the first k of those axes, and coarse on the others */
    double *buffers[MAX_AXES]; /* over each stage but the last, which is the owned box */
    int width;                 /* the columns that the buffers have room for */
    GhostedBox ghosted;        /* stage 0, on the coarse partition */
} Transfer;

Status transfer_create(Transfer *transfer, const Subdomain *fine, const Subdomain *coarse);

/* fine += P coarse, for owned arrays of `width` interleaved columns. */
Status transfer_prolong(Transfer *transfer, int width, const double *coarse, double *fine);

/* coarse = P' fine, likewise. */
Status transfer_restrict(Transfer *transfer, int width, const double *fine, double *coarse);

/* Fills a stencil on the coarse subdomain with the Galerkin product P' A P. */
Status transfer_matrix(const Transfer *transfer, const Stencil *fine, const Stencil *coarse);

/* Adds P Q P' to the owned entries of a folded inverse, from the owned entries of a coarse one. */
Status transfer_inverse(const Transfer *transfer, const Stencil *coarse, const Stencil *fine);

void transfer_free(Transfer *transfer);
