/* A rank's normal equations, N_i = A' W A and u_i = A' W z, from the points of its cells. Not collective. */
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

/* Will add to `matrix`, unless that is NULL, and to `right_side`, an array over the window. */
Status assembly_create(Assembly *assembly, const Subdomain *subdomain, const Stencil *matrix,
                       double *right_side);

/* The `visit` of a CellVisitor whose context is an Assembly. */
void assembly_add_cell(void *assembly, const int64_t cell[MAX_AXES], const CellPoints *points);

/* The sums are complete only after this. */
void assembly_finish(Assembly *assembly);

void assembly_free(Assembly *assembly);
