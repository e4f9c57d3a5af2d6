/* The size of most residuals, whatever the blunders among them. A histogram finds it in one pass, and comes
 * out the same on any number of ranks. */
#pragma once

#include "base/team.h"
#include "region/bins.h"

/* A bin holds the single-precision numbers that share their exponent and first five bits. */
enum { SCATTER_BINS = 1 << 13 };

/* Of w e^2, in a `unit` that is within some 1e30 of the usual ones. */
typedef struct Scatter {
    double unit;
    double counts[SCATTER_BINS];
    double sums[SCATTER_BINS];
} Scatter;

/* The `visit` of a CellVisitor that is shown residuals. Not collective. */
void scatter_add_cell(void *scatter, const int64_t cell[MAX_AXES], const CellPoints *residuals);

typedef struct Scales {
    double median;  /* the standard deviation of normal noise with the same median size */
    double trimmed; /* its variance, from the residuals within three such deviations */
} Scales;

/* Collective. */
Scales scatter_finish(Scatter *scatter, const Team *team);
