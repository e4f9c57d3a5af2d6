/* What each solver would take, judged from the knots alone. Not collective. */
#pragma once

#include "normal/term/penalty.h"

typedef struct Cost {
    double seconds;            /* on one core */
    double bytes;              /* over all ranks, the stencil included */
    double bytes_on_each_rank; /* besides */
} Cost;

double stencil_entries(const Space *space, const int stencil_width[MAX_AXES]);
double stencil_bytes(const Space *space, const int stencil_width[MAX_AXES]);

Cost cost_of_assembly(const Space *space, const int stencil_width[MAX_AXES]);

Cost cost_of_direct(const Space *space, const int stencil_width[MAX_AXES]);
/* Of the exact inverse on the pattern, beyond the matrix itself. */
Cost cost_of_selected_inversion(const Space *space, const int stencil_width[MAX_AXES]);

/* Of that and so many solves in blocks, where every rank has the whole factor. */
Cost cost_of_columns(const Space *space, const int stencil_width[MAX_AXES], double solves);

Cost cost_of_multigrid(const Space *space, const Penalty *penalty, const int stencil_width[MAX_AXES],
                       double iterations);
