/* What a sum of terms adds to the normal equations of its first spline: a folded stencil for each other
 * spline, a coupling for each pair, and the rows of the groups. Collective. */
#pragma once

#include "normal/block/coupling.h"
#include "normal/block/group_rows.h"
#include "normal/term/stencil.h"

enum { MAX_COUPLINGS = MAX_TERMS * (MAX_TERMS - 1) / 2 };

/* It must not be moved. */
typedef struct SumEquations {
    SumDesign design;
    Stencil normals[MAX_TERMS];      /* from the second spline on */
    Workspace workspaces[MAX_TERMS]; /* likewise */
    Coupling couplings[MAX_COUPLINGS];
    int coupling_count;
    GroupRows groups;
    double *local_right_side; /* during an assembly */

    /* Room for blocks of vectors. */
    double *local_in;
    double *local_out;
    double *product;
} SumEquations;

/* The arguments are those of sum_design_create. */
Status sum_equations_create(SumEquations *sum, const Terms *terms, const Subdomain *subdomain,
                            const GroupSettings *groups);

/* An assembly: a pass between these two shows every point to sum_equations_add_cell, which is not collective.
 * The second completes the right side, whose first spline is assembled elsewhere. */
void sum_equations_clear(SumEquations *sum);
void sum_equations_add_cell(SumEquations *sum, const int64_t cell[MAX_AXES], const CellPoints *points);
Status sum_equations_finish(SumEquations *sum, double *right_side);

/* For the splines of `width` interleaved columns, y = the matrix with these stencils times x. It is made in
 * two steps. The first leaves x in `local_in` and the couplings' product in `local_out`, to which the caller
 * may add. */
Status sum_equations_begin_product(SumEquations *sum, int width, const double *x);
Status sum_equations_end_product(SumEquations *sum, const Stencil *first, const Stencil *others, int width,
                                 const double *x, double *y);

/* The whole product for one vector of unknowns. `others` is laid out like `normals`. */
Status sum_equations_multiply(SumEquations *sum, const Stencil *first, const Stencil *others, const double *x,
                              double *y);

void sum_equations_free(SumEquations *sum);
