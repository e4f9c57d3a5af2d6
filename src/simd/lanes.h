/* The vector type of one instruction set, and the kernels built on it. A lane is one element of a vector.
 * The build compiles each file that includes this once for each set, and defines LANES and TARGET for it. */
#pragma once

#include "simd/kernels.h"

#include <string.h>

#define JOIN_TOKENS(a, b) a##_##b
#define JOIN(a, b) JOIN_TOKENS(a, b)
#define FOR_TARGET(name) JOIN(name, TARGET)

/* When such a function is inlined into a caller with constant degrees, its loops are unrolled. */
#define SPECIALISED static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 12")

typedef double Lanes __attribute__((vector_size(LANES * sizeof(double))));

static const Degrees BICUBIC = {2, {3, 3}};
static const Degrees TRICUBIC = {3, {3, 3, 3}};

static inline bool degrees_equal(const Degrees *a, const Degrees *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static inline Lanes lanes_load(const double *from)
{
    Lanes lanes;
    memcpy(&lanes, from, sizeof lanes);
    return lanes;
}

static inline void lanes_store(double *to, Lanes lanes)
{
    memcpy(to, &lanes, sizeof lanes);
}

static inline Lanes lanes_all(double number)
{
    return number - (Lanes){0};
}

/* The Bernstein polynomials without their binomial factors: basis[m] = u^m (1 - u)^(degree - m). */
SPECIALISED void lanes_bernstein(Lanes u, int degree, Lanes *basis)
{
    basis[0] = lanes_all(1);
    UNROLLED
    for (int m = 1; m <= degree; m++)
        basis[m] = basis[m - 1] * u;
    Lanes complement_power = lanes_all(1);
    UNROLLED
    for (int m = degree - 1; m >= 0; m--) {
        complement_power *= 1 - u;
        basis[m] *= complement_power;
    }
}

void FOR_TARGET(add_moments)(const Degrees *degrees, const CellPoints *points, double *scratch,
                             double *moments);
void FOR_TARGET(evaluate)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                          double *fitted);
void FOR_TARGET(variance)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                          double *variances);
void FOR_TARGET(design)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                        int64_t first, double *design);
double FOR_TARGET(dot)(const double *a, const double *b, int64_t length);
void FOR_TARGET(combine)(double *sum, const double *rows, int64_t stride, const double *weights, int count,
                         int64_t length);
void FOR_TARGET(apply_band)(const StencilBand *band, int64_t begin, int64_t end, const double *x, double *y);
void FOR_TARGET(multiply_runs)(const double *const *entries, int rows, int64_t length, int width,
                               const double *x_rows, const double *x_run, double *y_rows, double *y_run);
void FOR_TARGET(multiply_row)(const StencilRow *row, int64_t count, const double *x, double *y);
void FOR_TARGET(apply_dense_block)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                                   double *scratch);
void FOR_TARGET(apply_banded_block)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                                    double *scratch);
void FOR_TARGET(factor_dense)(const FsaiPattern *pattern, const double *planes, double scale,
                              const double *mask, double *scratch);
void FOR_TARGET(apply_dense)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                             double *scratch);
void FOR_TARGET(factor_banded)(const FsaiPattern *pattern, const double *planes, double scale,
                               const double *mask, double *scratch);
void FOR_TARGET(apply_banded)(const FsaiPattern *pattern, double scale, const double *r, double *z,
                              double *scratch);
