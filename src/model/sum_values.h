/* Linear functionals of a sum of terms at a place, and their variances (term_samples.h). Not collective. */
#pragma once

#include "model/model.h"

/* The sum of one or two scaled derivatives of the selected terms, in one of the rank's cells. */
typedef struct PointFunctional {
    int count;
    double scales[2];
    const double *points[2];
    const int *orders[2];
    const double *multipliers; /* one for each term, in place of their own; or NULL */
} PointFunctional;

static inline PointFunctional point_derivative(const double *point, const int *orders)
{
    return (PointFunctional){1, {1}, {point}, {orders}, NULL};
}

double sum_value_at(const Model *model, const double *point, const int *orders);
double sum_variance_at(const Model *model, const PointFunctional *functional);

/* The amplitude of the season, and its derivative by the spline of each term. */
typedef struct Amplitude {
    double value;
    double by[MAX_TERMS];
} Amplitude;

Amplitude sum_amplitude_at(const Model *model, const double *point);
