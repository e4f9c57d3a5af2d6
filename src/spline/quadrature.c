#include "spline/quadrature.h"

#include <math.h>

void legendre_values(int degree, double x, double *values)
{
    values[0] = 1;
    for (int n = 1; n <= degree; n++)
        values[n] = ((2 * n - 1) * x * values[n - 1] - (n > 1 ? (n - 1) * values[n - 2] : 0)) / n;
}

/* Newton's method on the Legendre polynomial. */
Quadrature gauss_legendre(int count)
{
    Quadrature rule = {.count = count};
    for (int i = 0; i < count; i++) {
        double x = cos(M_PI * (i + 0.75) / (count + 0.5));
        double slope = 1;
        for (int step = 0; step < 8; step++) {
            double values[MAX_NODES + 1];
            legendre_values(count, x, values);
            slope = count * (x * values[count] - values[count - 1]) / (x * x - 1);
            x -= values[count] / slope;
        }
        rule.nodes[i] = (1 - x) / 2;
        rule.weights[i] = 1 / ((1 - x * x) * slope * slope);
    }
    return rule;
}
