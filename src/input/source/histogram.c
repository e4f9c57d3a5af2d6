#include "input/source/histogram.h"

#include <math.h>

void histogram_start(Histogram *histogram, double low, double high)
{
    *histogram = (Histogram){.range = {low, high}};
    for (int bin = 0; bin < HISTOGRAM_BINS; bin++) {
        histogram->least[bin] = INFINITY;
        histogram->most[bin] = -INFINITY;
    }
}

void histogram_add(Histogram *histogram, const double *numbers, int64_t count, int64_t stride)
{
    const double low = histogram->range[0];
    const double high = histogram->range[1];
    const double bins_per_half = HISTOGRAM_BINS / (high / 2 - low / 2); /* halves cannot overflow */
    for (int64_t i = 0; i < count; i++) {
        const double x = numbers[i * stride];
        if (x < low || x > high) {
            histogram->beyond[x > high]++;
            continue;
        }
        const double place = (x / 2 - low / 2) * bins_per_half;
        const int bin = place < HISTOGRAM_BINS ? (int)place : HISTOGRAM_BINS - 1;
        histogram->counts[bin]++;
        histogram->least[bin] = x < histogram->least[bin] ? x : histogram->least[bin];
        histogram->most[bin] = x > histogram->most[bin] ? x : histogram->most[bin];
    }
}

void histogram_merge(Histogram *histogram, const Comm *comm)
{
    MPI_Allreduce(MPI_IN_PLACE, histogram->beyond, 2, MPI_INT64_T, MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, histogram->counts, HISTOGRAM_BINS, MPI_INT64_T, MPI_SUM, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, histogram->least, HISTOGRAM_BINS, MPI_DOUBLE, MPI_MIN, comm->mpi);
    MPI_Allreduce(MPI_IN_PLACE, histogram->most, HISTOGRAM_BINS, MPI_DOUBLE, MPI_MAX, comm->mpi);
}

int histogram_next(const Histogram *histogram, int bin, int step)
{
    for (; bin >= 0 && bin < HISTOGRAM_BINS; bin += step)
        if (histogram->counts[bin] > 0)
            return bin;
    return -1;
}

/* The bin that holds the first number past the `few` outermost at one end. */
static int bin_past(const Histogram *histogram, int side, int64_t few)
{
    const int step = side == 0 ? 1 : -1;
    int bin = side == 0 ? 0 : HISTOGRAM_BINS - 1;
    for (int64_t passed = histogram->beyond[side]; (bin = histogram_next(histogram, bin, step)) >= 0;
         bin += step) {
        passed += histogram->counts[bin];
        if (passed > few)
            break;
    }
    return bin;
}

bool histogram_find_core(const Histogram *histogram, int64_t few, double reach, double core[2])
{
    const double *least = histogram->least;
    const double *most = histogram->most;
    int first = bin_past(histogram, 0, few);
    int last = bin_past(histogram, 1, few);
    if (first < 0 || last < first || least[first] == most[last])
        return false;
    for (;;) {
        const double widest_gap = reach * (most[last] - least[first]);
        const int below = histogram_next(histogram, first - 1, -1);
        const int above = histogram_next(histogram, last + 1, 1);
        if (below >= 0 && least[first] - most[below] <= widest_gap) {
            first = below;
        } else if (above >= 0 && least[above] - most[last] <= widest_gap) {
            last = above;
        } else {
            core[0] = least[first];
            core[1] = most[last];
            return below >= 0 || above >= 0;
        }
    }
}
