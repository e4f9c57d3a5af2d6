/* What a sum of terms adds to the normal equations of its first spline: a folded stencil for each other
 * spline, and a coupling for each pair. Collective. */
#pragma once

#include "normal/block/coupling.h"

#include "normal/term/stencil.h"

enum { MAX_COUPLINGS = MAX_TERMS * (MAX_TERMS - 1) / 2 };

/* It must not be moved. */
typedef struct SumEquations {
    SumDesign design;
    Stencil normals[MAX_TERMS];      /* from the second spline on */
    Workspace workspaces[MAX_TERMS]; /* likewise */
    Coupling couplings[MAX_COUPLINGS];
    int coupling_count;

    double *local_right_side; /* during an assembly */

    /* Room for blocks of vectors. */
    double *local_in;
    double *local_out;

} SumEquations;

/* The arguments are those of sum_design_create. */
Status sum_equations_create(SumEquations *sum, const Terms *terms, const Subdomain *subdomain,
                            const GroupSettings *groups);

/* An assembly: a pass between these two shows every point to sum_equations_add_row, which is not collective.
 * The second sets the other splines of the right side. */
void sum_equations_clear(SumEquations *sum);
void sum_equations_add_row(SumEquations *sum, const DesignRow *row, double weight, double value);
Status sum_equations_finish(SumEquations *sum, double *right_side);

void sum_equations_free(SumEquations *sum);
