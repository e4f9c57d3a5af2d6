/* Kernels on rows of numbers: linear combinations, dot products, and the product of a folded stencil with a
 * vector. */
#include "simd/lanes.h"

#if LANES == 8
#include <immintrin.h>
#endif

enum { PREFETCH_DISTANCE = 192 }; /* In doubles. Hardware prefetching stops at the end of a page. */

SPECIALISED void combine_rows(double *restrict sum, const double *rows, int64_t stride,
                              const double *restrict weights, int count, int64_t length)
{
    int64_t i = 0;
    for (; i + LANES <= length; i += LANES) {
        Lanes total = lanes_load(sum + i);
        UNROLLED
        for (int k = 0; k < count; k++)
            total += weights[k] * lanes_load(rows + k * stride + i);
        lanes_store(sum + i, total);
    }
    for (; i < length; i++)
        for (int k = 0; k < count; k++)
            sum[i] += weights[k] * rows[k * stride + i];
}

void FOR_TARGET(combine)(double *sum, const double *rows, int64_t stride, const double *weights, int count,
                         int64_t length)
{
    /* Cubic splines need these counts, so they get unrolled loops. */
    if (count == 1)
        combine_rows(sum, rows, stride, weights, 1, length);
    else if (count == 4)
        combine_rows(sum, rows, stride, weights, 4, length);
    else if (count == 7)
        combine_rows(sum, rows, stride, weights, 7, length);
    else
        combine_rows(sum, rows, stride, weights, count, length);
}

/* Loads the vector at `centre + d`. An unaligned AVX-512 load straddles two cache lines and costs double, so
 * all the shifted vectors are permuted out of the same two loads. */
SPECIALISED Lanes load_neighbour(const double *centre, int stencil_width, int d)
{
#if LANES == 8
    if (stencil_width <= LANES / 2 && d > -stencil_width) {
        const __m512i lanes = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0) + (stencil_width + d);
        return _mm512_permutex2var_pd(lanes_load(centre - stencil_width), lanes,
                                      lanes_load(centre - stencil_width + LANES));
    }
#endif
    (void)stencil_width;
    return lanes_load(centre + d);
}

/* Each entry of the stencil is loaded once, and used for every link. */
SPECIALISED void apply_with_width(const StencilBand band, int stencil_width, int64_t begin, int64_t end,
                                  const double *x, double *y)
{
    for (int64_t i = begin; i < end; i += LANES) {
        Lanes entry[2 * MAX_DEGREE + 1];
        UNROLLED
        for (int d = 0; d <= stencil_width; d++)
            __builtin_prefetch(band.planes + d * band.plane_stride + i + PREFETCH_DISTANCE);
        UNROLLED
        for (int d = -stencil_width; d <= stencil_width; d++)
            entry[stencil_width + d] = lanes_load(d < 0 ? band.planes - d * band.plane_stride + i + d
                                                        : band.planes + d * band.plane_stride + i);
        for (int link = 0; link < band.links; link++) {
            const double *source = x + i + band.source[link];
            Lanes sum = {0};
            UNROLLED
            for (int d = -stencil_width; d <= stencil_width; d++)
                sum += entry[stencil_width + d] * load_neighbour(source, stencil_width, d);
            lanes_store(y + i + band.target[link], lanes_load(y + i + band.target[link]) + sum);
        }
    }
}

void FOR_TARGET(apply_band)(const StencilBand *band, int64_t begin, int64_t end, const double *x, double *y)
{
    if (band->stencil_width == 3)
        apply_with_width(*band, 3, begin, end, x, y);
    else
        apply_with_width(*band, band->stencil_width, begin, end, x, y);
}

double FOR_TARGET(dot)(const double *a, const double *b, int64_t length)
{
    Lanes even = {0};
    Lanes odd = {0};
    int64_t i = 0;
    for (; i + 2 * (int64_t)LANES <= length; i += 2 * (int64_t)LANES) {
        even += lanes_load(a + i) * lanes_load(b + i);
        odd += lanes_load(a + i + LANES) * lanes_load(b + i + LANES);
    }
    even += odd;
    double sum = 0;
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        sum += even[lane];
    for (; i < length; i++)
        sum += a[i] * b[i];
    return sum;
}
