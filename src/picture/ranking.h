/* Quantiles of many numbers, from a sample of them. Not collective. */
#pragma once

#include "base/core/status.h"

#include <stdint.h>

/* Sorts a copy of up to about 100,000 of the finite ones among numbers `stride` apart, for the caller to
 * free. */
Status sort_sample(const double *values, int64_t count, int64_t stride, double **sorted, int64_t *kept);

/* The value below which a share of some sorted numbers lies. */
double sorted_quantile(const double *sorted, int64_t count, double share);
