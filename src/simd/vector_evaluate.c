/* The spline, its B-splines and its variance at the points of one cell, a point in each lane. */
#include "simd/lanes.h"

typedef struct Bases {
    Lanes of[MAX_AXES][MAX_ORDER];
} Bases;

/* The cell's B-splines on one axis, by Bezier extraction from the Bernstein polynomials. */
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

/* Contracts a plane of coefficients with the B-splines of axes 0 and 1. */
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

static void fill_bases(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                       int64_t first, Bases *bases)
{
    for (int a = 0; a < MAX_AXES; a++) {
        bases->of[a][0] = lanes_all(1);
        if (a < degrees->axes && degrees->of[a] == 3)
            fill_basis(3, spline->bezier[a], lanes_load(points->local[a] + first), bases->of[a]);
        else if (a < degrees->axes)
            fill_basis(degrees->of[a], spline->bezier[a], lanes_load(points->local[a] + first), bases->of[a]);
    }
}

void FOR_TARGET(design)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                        int64_t first, double *design)
{
    Bases bases;
    for (int64_t row = 0; row < min64(points->count - first, DESIGN_ROWS); row += LANES) {
        fill_bases(degrees, spline, points, first + row, &bases);
        double *column = design + row;
        for (int l = 0; l <= degrees->of[3]; l++) {
            for (int k = 0; k <= degrees->of[2]; k++) {
                for (int j = 0; j <= degrees->of[1]; j++) {
                    const Lanes outer_product = bases.of[3][l] * bases.of[2][k] * bases.of[1][j];
                    for (int i = 0; i <= degrees->of[0]; i++, column += DESIGN_ROWS)
                        lanes_store(column, outer_product * bases.of[0][i]);
                }
            }
        }
    }
}

/* The products of all pairs of B-splines on one axis, and the offsets of their entries in the covariance. */
typedef struct Products {
    int count;
    int64_t offsets[MAX_ORDER * (MAX_ORDER + 1) / 2];
    Lanes values[MAX_ORDER * (MAX_ORDER + 1) / 2];
} Products;

static void fill_products(int degree, const Lanes *basis, int64_t stride, Products *products)
{
    products->count = 0;
    for (int j = 0; j <= degree; j++) {
        for (int d = 0; j + d <= degree; d++) {
            products->offsets[products->count] = (j * (degree + 1) + d) * stride;
            products->values[products->count++] = basis[j] * basis[j + d];
        }
    }
}

/* Contracts a plane of the covariance with the products of axes 0 and 1. */
SPECIALISED Lanes sum_product_plane(int degree, const Products *products, const double *entries)
{
    Lanes plane = {0};
    for (int m = 0; m < products[1].count; m++) {
        const Lanes *value = products[0].values;
        Lanes row = {0};
        UNROLLED
        for (int j = 0; j <= degree; j++) {
            UNROLLED
            for (int d = 0; j + d <= degree; d++)
                row += entries[products[1].offsets[m] + (int64_t)j * (degree + 1) + d] * *value++;
        }
        plane += row * products[1].values[m];
    }
    return plane;
}

void FOR_TARGET(variance)(const Degrees *degrees, const CellSpline *spline, const CellPoints *points,
                          double *variances)
{
    Bases bases;
    Products products[MAX_AXES];
    for (int64_t first = 0; first < points->count; first += LANES) {
        fill_bases(degrees, spline, points, first, &bases);
        for (int a = 0; a < MAX_AXES; a++)
            fill_products(degrees->of[a], bases.of[a], spline->stride[a], &products[a]);
        Lanes sum = {0};
        for (int l = 0; l < products[3].count; l++) {
            for (int k = 0; k < products[2].count; k++) {
                const double *entries =
                    spline->coefficients + products[3].offsets[l] + products[2].offsets[k];
                const Lanes plane = degrees->of[0] == 3
                                        ? sum_product_plane(3, products, entries)
                                        : sum_product_plane(degrees->of[0], products, entries);
                sum += products[3].values[l] * products[2].values[k] * plane;
            }
        }
        lanes_store(variances + first, sum);
    }
}
