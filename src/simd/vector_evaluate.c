/* The spline at the points of one cell, a point in each lane. */
#include "simd/lanes.h"

typedef struct Bases {
    Lanes of[MAX_AXES][MAX_ORDER];
} Bases;

SPECIALISED void fill_basis(int degree, const double *bezier, Lanes u, Lanes *basis)
{
    Lanes bernstein[MAX_ORDER];
    lanes_bernstein(u, degree, bernstein);
    UNROLLED
    for (int j = 0; j <= degree; j++) {
        basis[j] = lanes_all(0);
        UNROLLED
        for (int m = 0; m <= degree; m++)
            basis[j] += bezier[j * (degree + 1) + m] * bernstein[m];
    }
}

/* The sum over axes 0 and 1. */
SPECIALISED Lanes sum_plane(const Degrees *degrees, const Bases *bases, const double *coefficients,
                            int64_t stride)
{
    Lanes plane = {0};
    UNROLLED
    for (int j = 0; j <= degrees->of[1]; j++) {
        Lanes row = {0};
        UNROLLED
        for (int i = 0; i <= degrees->of[0]; i++)
            row += coefficients[j * stride + i] * bases->of[0][i];
        plane += row * bases->of[1][j];
    }
    return plane;
}

SPECIALISED void evaluate_points(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                                 double *fitted)
{
    const int64_t *stride = spline->stride;
    Bases bases;
    for (int a = 0; a < MAX_AXES; a++)
        bases.of[a][0] = lanes_all(1);
    for (int64_t first = 0; first < points->count; first += LANES) {
        UNROLLED
        for (int a = 0; a < degrees->axes; a++)
            fill_basis(degrees->of[a], spline->bezier[a], lanes_load(points->local[a] + first), bases.of[a]);
        Lanes sum = {0};
        for (int l = 0; l <= degrees->of[3]; l++) {
            for (int k = 0; k <= degrees->of[2]; k++) {
                sum += bases.of[3][l] * bases.of[2][k] *
                       sum_plane(degrees, &bases, spline->coefficients + l * stride[3] + k * stride[2],
                                 stride[1]);
            }
        }
        lanes_store(fitted + first, sum);
    }
}

void FOR_TARGET(evaluate)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                          double *fitted)
{
    if (degrees_equal(degrees, &BICUBIC))
        evaluate_points(&BICUBIC, spline, points, fitted);
    else if (degrees_equal(degrees, &TRICUBIC))
        evaluate_points(&TRICUBIC, spline, points, fitted);
    else
        evaluate_points(degrees, spline, points, fitted);
}
