#include "simd/reference.h"

static void fill_bernstein(double u, int degree, double *basis)
{
    basis[0] = 1;
    for (int n = 1; n <= degree; n++) {
        basis[n] = basis[n - 1] * u;
        for (int m = 0; m < n; m++)
            basis[m] *= 1 - u;
    }
}

/* The tensor product of the Bernstein polynomials of all axes but the last, times `scale`. Their degrees are
 * `power` times the spline's. */
static void fill_products(const Degrees *degrees, int power, const CellPoints *points, int64_t point,
                          double scale, double *products)
{
    products[0] = scale;
    int64_t count = 1;
    for (int a = 0; a + 1 < degrees->axes; a++) {
        const int order = power * degrees->of[a] + 1;
        double basis[2 * MAX_DEGREE + 1];
        fill_bernstein(points->local[a][point], order - 1, basis);
        for (int64_t row = count - 1; row >= 0; row--)
            for (int m = order - 1; m >= 0; m--)
                products[row * order + m] = products[row] * basis[m];
        count *= order;
    }
}

void add_moments_reference(const Degrees *degrees, const CellPoints *points, double *scratch, double *moments)
{
    const MomentLayout layout = moment_layout(degrees);
    const int last = degrees->axes - 1;
    for (int64_t point = 0; point < points->count; point++) {
        const double weight = points->weight[point];
        fill_products(degrees, 2, points, point, weight, scratch);
        fill_products(degrees, 1, points, point, weight * points->value[point], scratch + layout.weight_rows);
        double basis[2 * MAX_DEGREE + 1] = {0};
        fill_bernstein(points->local[last][point], 2 * degrees->of[last], basis);
        for (int64_t row = 0; row < layout.weight_rows + layout.value_rows; row++)
            for (int m = 0; m <= 2 * degrees->of[last]; m++)
                moments[row * layout.columns + m] += scratch[row] * basis[m];
    }
}
