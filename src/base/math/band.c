/* LAPACK's band routines make a BLAS call for each column, which at these bandwidths costs more than the
 * arithmetic. */
#include "base/math/band.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <math.h>

Status band_create(Band *band, int64_t size, int bandwidth)
{
    *band = (Band){.size = size, .bandwidth = bandwidth};
    return ALLOCATE(band->entries, band_entries(band));
}

void band_free(Band *band)
{
    memory_release(&band->entries);
}

bool band_factor(const Band *band, double least)
{
    for (int64_t i = 0; i < band->size; i++) {
        const int64_t first = max64(i - band->bandwidth, 0);
        for (int64_t j = first; j <= i; j++) {
            double remainder = *band_entry(band, i, j);
            for (int64_t k = first; k < j; k++)
                remainder -= *band_entry(band, i, k) * *band_entry(band, j, k);
            if (j < i)
                *band_entry(band, i, j) = remainder / *band_entry(band, j, j);
            else if (remainder > least)
                *band_entry(band, i, i) = sqrt(remainder);
            else
                return false;
        }
    }
    return true;
}

void band_solve_lower(const Band *factor, double *x)
{
    int64_t start = 0;
    while (start < factor->size && x[start] == 0)
        start++;
    for (int64_t i = start; i < factor->size; i++) {
        for (int64_t k = max64(i - factor->bandwidth, start); k < i; k++)
            x[i] -= *band_entry(factor, i, k) * x[k];
        x[i] /= *band_entry(factor, i, i);
        /* The solution for a sparse right-hand side decays into subnormal numbers, which are slow. */
        if (fabs(x[i]) < 1e-140)
            x[i] = 0;
    }
}

void band_solve(const Band *factor, double *x)
{
    band_solve_lower(factor, x);
    for (int64_t i = factor->size - 1; i >= 0; i--) {
        x[i] /= *band_entry(factor, i, i);
        for (int64_t k = max64(i - factor->bandwidth, 0); k < i; k++)
            x[k] -= *band_entry(factor, i, k) * x[i];
    }
}
