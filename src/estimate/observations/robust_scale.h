/* The size of most residuals, whatever the blunders among them. A histogram finds it in one pass, and comes
 * out the same on any number of ranks. */
#pragma once

#include "base/mpi/comm.h"
#include "estimate/observations/weighting.h"
#include "points/bins.h"

/* A bin holds the single-precision numbers that share their exponent and first five bits. */
enum { ROBUST_SCALE_BINS = 1 << 13 };

/* Of w e^2, in a `unit` that is within some 1e30 of the usual ones. */
typedef struct RobustScale {
    double unit;
    double counts[ROBUST_SCALE_BINS];
    double sums[ROBUST_SCALE_BINS];
} RobustScale;

/* The `visit` of a CellVisitor that is shown residuals. Not collective. */
void robust_scale_add_cell(void *histogram, const int64_t cell[MAX_AXES], const CellPoints *residuals);

typedef struct Scales {
    double median;  /* the standard deviation of normal noise with the same median size */
    double trimmed; /* its variance, from the residuals within three such deviations */
} Scales;

/* Collective. */
Scales robust_scale_finish(RobustScale *histogram, const Comm *comm);

/* For a finished histogram: the variance factor of Huber's sandwich (1967), for residuals u in units of the
 * weighting's scale. With the influence function psi, a robust fit has the covariance E[psi^2] / E[psi']^2
 * times that of least squares. Q comes from the weights psi / u instead, so this is that ratio times their
 * mean. L1 has Huber's weights in Q. Not collective. */
double robust_scale_sandwich(const RobustScale *histogram, const Weighting *weighting);
