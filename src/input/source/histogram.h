/* Where the numbers of one column lie, finely enough to find the gaps between them. */
#pragma once

#include "base/mpi/comm.h"

enum { HISTOGRAM_BINS = 96 };

typedef struct Histogram {
    double range[2];
    int64_t beyond[2]; /* the numbers below and above the range */
    int64_t counts[HISTOGRAM_BINS];
    double least[HISTOGRAM_BINS];
    double most[HISTOGRAM_BINS];
} Histogram;

/* `low` is less than `high`. */
void histogram_start(Histogram *histogram, double low, double high);

/* Adds numbers that stand `stride` apart. */
void histogram_add(Histogram *histogram, const double *numbers, int64_t count, int64_t stride);

/* Sums over the ranks. Collective. */
void histogram_merge(Histogram *histogram, const Comm *comm);

/* The nearest bin with numbers from `bin` on, in steps of 1 or -1; or -1 if there is none. */
int histogram_next(const Histogram *histogram, int bin, int step);

/* The core starts as the bins without the `few` outermost numbers at each end, and takes in those that lie
 * within `reach` times its width. Returns whether it leaves any bin out. */
bool histogram_find_core(const Histogram *histogram, int64_t few, double reach, double core[2]);
