/* Between two levels of multigrid. The prolongation P is knot insertion on each coarsened axis, and the
 * coarse matrix is P' A P. The coarse level may be partitioned in any way. Collective. */
#pragma once

#include "normal/term/stencil.h"
#include "spline/axis_map.h"

typedef struct Transfer {
    const Subdomain *fine;
    const Subdomain *coarse;
    int count; /* of coarsened axes */
    int axes[MAX_AXES];
    AxisMap maps[MAX_AXES];    /* for the owned fine coefficients, and those that their equations reach */
    Box stages[MAX_AXES + 1];  /* stages[k] is fine on the first k of those axes, and coarse on the others */
    double *buffers[MAX_AXES]; /* over each stage but the last, which is the owned box */
    GhostedBox ghosted;        /* stage 0 */
} Transfer;

Status transfer_create(Transfer *transfer, const Subdomain *fine, const Subdomain *coarse);

/* fine += P coarse, for owned arrays. */
Status transfer_prolong(const Transfer *transfer, const double *coarse, double *fine);

/* coarse = P' fine */
Status transfer_restrict(const Transfer *transfer, const double *fine, double *coarse);

/* Fills a stencil on the coarse patch with P' A P. */
Status transfer_matrix(const Transfer *transfer, const Stencil *fine, const Stencil *coarse);

/* Adds P Q P' to the owned entries of a folded inverse, from the owned entries of a coarse one. */
Status transfer_inverse(const Transfer *transfer, const Stencil *coarse, const Stencil *fine);

void transfer_free(Transfer *transfer);
