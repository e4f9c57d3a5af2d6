/* A cost model of the solvers: their time and memory, predicted from the knots alone. It counts the
 * operations of an ideal nested dissection for a factorisation, and the memory traffic for multigrid. Not
 * collective. */
#pragma once

#include "normal/term/penalty.h"

typedef struct Cost {
    double seconds;            /* on one core */
    double bytes;              /* over all ranks, the stencil included */
    double bytes_on_each_rank; /* what each rank needs on top of its part of `bytes` */
} Cost;

double stencil_entries(const Space *space, const int stencil_width[MAX_AXES]);
double stencil_bytes(const Space *space, const int stencil_width[MAX_AXES]);

Cost cost_of_assembly(const Space *space, const int stencil_width[MAX_AXES]);

Cost cost_of_direct(const Space *space, const int stencil_width[MAX_AXES]);

/* The memory leaves out the matrix that is inverted. */
Cost cost_of_selected_inversion(const Space *space, const int stencil_width[MAX_AXES]);

/* Selected inversion plus `solves` solves in blocks, where every rank holds the whole factor. */
Cost cost_of_columns(const Space *space, const int stencil_width[MAX_AXES], double solves);

Cost cost_of_multigrid(const Space *space, const Penalty *penalty, const int stencil_width[MAX_AXES],
                       double iterations);
