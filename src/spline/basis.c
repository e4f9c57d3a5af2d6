/* One recurrence serves all: de Boor's triangle, with its own argument at each level (the blossom). Levels
 * that are given no argument differentiate instead. */
#include "spline/basis.h"

#include <string.h>

static void run_triangle(const Axis *axis, int64_t span, const double *arguments, int argument_count,
                         double *values)
{
    const int64_t left = span + axis->degree;
    values[0] = 1;
    for (int level = 1; level <= axis->degree; level++) {
        const bool differentiates = level > argument_count;
        double carried = 0;
        for (int j = 0; j < level; j++) {
            const double start = axis->knots[left + 1 + j - level];
            const double end = axis->knots[left + 1 + j];
            const double share = values[j] / (end - start);
            values[j] = carried + share * (differentiates ? -level : end - arguments[level - 1]);
            carried = share * (differentiates ? level : arguments[level - 1] - start);
        }
        values[level] = carried;
    }
}

void basis_values(const Axis *axis, int64_t span, double x, int derivative, double values[MAX_ORDER])
{
    double arguments[MAX_ORDER] = {0};
    for (int j = 0; j <= axis->degree; j++) {
        arguments[j] = x;
        values[j] = 0;
    }
    if (derivative <= axis->degree)
        run_triangle(axis, span, arguments, axis->degree - derivative, values);
}

void basis_blossoms(const Axis *axis, int64_t span, const double *arguments, double values[MAX_ORDER])
{
    run_triangle(axis, span, arguments, axis->degree, values);
}

/* De Boor's algorithm, and then the chain rule back through it. */
void basis_knot_derivatives(const Axis *axis, int64_t span, double x, const double *coefficients,
                            double *derivatives)
{
    const int degree = axis->degree;
    const double *knots = axis->knots + span + 1;
    double values[MAX_ORDER];
    double shares[MAX_ORDER][MAX_ORDER];
    double slopes[MAX_ORDER][MAX_ORDER];
    double influences[MAX_ORDER] = {0};
    memcpy(values, coefficients, (size_t)(degree + 1) * sizeof *values);
    memset(derivatives, 0, 2 * (size_t)degree * sizeof *derivatives);
    for (int level = 1; level <= degree; level++) {
        for (int j = degree; j >= level; j--) {
            const double inverse_width = 1 / (knots[j + degree - level] - knots[j - 1]);
            shares[level][j] = (x - knots[j - 1]) * inverse_width;
            slopes[level][j] = (values[j] - values[j - 1]) * inverse_width;
            values[j] = values[j - 1] + shares[level][j] * (values[j] - values[j - 1]);
        }
    }
    influences[degree] = 1;
    for (int level = degree; level >= 1; level--) {
        for (int j = level; j <= degree; j++) {
            /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): filled above */
            derivatives[j - 1] -= influences[j] * slopes[level][j] * (1 - shares[level][j]);
            derivatives[j + degree - level] -= influences[j] * slopes[level][j] * shares[level][j];
            influences[j - 1] += influences[j] * (1 - shares[level][j]);
            influences[j] *= shares[level][j];
        }
    }
}

void basis_bezier(const Axis *axis, int64_t span, int derivative, double *bezier)
{
    const int degree = axis->degree - derivative;
    for (int m = 0; m <= degree; m++) {
        double ends[MAX_ORDER] = {0};
        for (int k = 0; k < degree; k++)
            ends[k] = axis->breaks[span + (k < m)];
        double values[MAX_ORDER];
        run_triangle(axis, span, ends, degree, values);
        for (int j = 0; j <= axis->degree; j++)
            bezier[j * (degree + 1) + m] = binomial(degree, m) * values[j];
    }
}

void bezier_multiply(const double *a, const double *b, int degree, double *product)
{
    for (int m = 0; m <= 2 * degree; m++)
        product[m] = 0;
    for (int i = 0; i <= degree; i++)
        for (int j = 0; j <= degree; j++)
            product[i + j] += a[i] * b[j];
}

double binomial(int n, int k)
{
    double result = 1;
    for (int i = 1; i <= k; i++)
        result = result * (n - k + i) / i;
    return result;
}
