/* The extent of a region on one axis, and which coordinates count as inside it. */
#pragma once

#include <stdbool.h>

typedef struct Interval {
    double low; /* an open side is infinite */
    double high;
    double period; /* 0 if coordinates do not wrap */
} Interval;

/* How far past an edge a coordinate is still on it: 4 ulp of the larger bound. */
double interval_slack(const Interval *interval);

double interval_admit_outsider(const Interval *interval, double x);

/* x, moved by whole periods or by a rounding error into the interval; NaN if it lies outside. */
static inline double interval_admit(const Interval *interval, double x)
{
    return x >= interval->low && x < interval->high ? x : interval_admit_outsider(interval, x);
}
