#include "base/math/distributions.h"

#include <float.h>
#include <math.h>

/* From this many degrees of freedom on, the Wilson-Hilferty approximation is right to ten digits, and the
 * series would be slow. */
static const double MANY_DEGREES = 1e7;

typedef double Tail(double x, double parameter);

/* Solves tail(x) = alpha by bisection, which suffices because a tail decreases and is cheap to evaluate. */
static double invert_tail(Tail *tail, double parameter, double alpha, double low, double high)
{
    for (int step = 0; step < 100; step++) {
        const double middle = (low + high) / 2;
        if (tail(middle, parameter) > alpha)
            low = middle;
        else
            high = middle;
    }
    return high;
}

static double normal_tail(double x, double sides)
{
    return sides * erfc(x / M_SQRT2) / 2;
}

double normal_critical_value(double alpha)
{
    return invert_tail(normal_tail, 2, alpha, 0, 40);
}

/* The lower incomplete gamma function divided by x^a exp(-x), for x < a + 1, by its power series. */
static double gamma_series(double a, double x)
{
    double term = 1 / a;
    double sum = term;
    for (int k = 1; term > DBL_EPSILON * sum; k++) {
        term *= x / (a + k);
        sum += term;
    }
    return sum;
}

/* The upper incomplete gamma function divided by x^a exp(-x), for x >= a + 1. This is Legendre's continued
 * fraction, evaluated by Lentz's method. */
static double gamma_fraction(double a, double x)
{
    double denominator = x + 1 - a;
    double forward = INFINITY;
    double backward = 1 / denominator;
    double fraction = backward;
    for (int k = 1; fabs(forward * backward - 1) > 4 * DBL_EPSILON; k++) {
        const double numerator = k * (a - k);
        denominator += 2;
        backward = 1 / (denominator + numerator * backward);
        forward = denominator + numerator / forward;
        fraction *= forward * backward;
    }
    return fraction;
}

static double chi_square_tail(double square, double freedom)
{
    const double a = freedom / 2;
    const double x = square / 2;
    const double prefactor = exp(a * log(x) - x - lgamma(a));
    if (x < a + 1)
        return 1 - prefactor * gamma_series(a, x);
    return prefactor * gamma_fraction(a, x);
}

double chi_square_critical_value(double alpha, double freedom)
{
    if (freedom < MANY_DEGREES)
        return invert_tail(chi_square_tail, freedom, alpha, 0, 2 * freedom + 2000);
    const double variance = 2 / (9 * freedom);
    return freedom * pow(1 - variance + invert_tail(normal_tail, 1, alpha, -40, 40) * sqrt(variance), 3);
}

/* The regularised incomplete beta function, for x < (a + 1) / (a + b + 2). Its continued fraction is
 * evaluated by Lentz's method. */
static double beta_fraction(double a, double b, double x)
{
    double forward = 1;
    double backward = 1 / (1 - (a + b) * x / (a + 1));
    double fraction = backward;
    for (int k = 2; k < 4 || fabs(forward * backward - 1) > 4 * DBL_EPSILON; k++) {
        const double m = floor(k / 2.0);
        const double numerator = (k % 2 ? -(a + m) * (a + b + m) : m * (b - m)) * x / ((a + k - 1) * (a + k));
        backward = 1 / (1 + numerator * backward);
        forward = 1 + numerator / forward;
        fraction *= forward * backward;
    }
    return exp(a * log(x) + b * log1p(-x) + lgamma(a + b) - lgamma(a) - lgamma(b)) * fraction / a;
}

static double fisher_tail(double ratio, double numerator_freedom, double denominator_freedom)
{
    const double a = denominator_freedom / 2;
    const double b = numerator_freedom / 2;
    const double x = a / (a + b * ratio);
    if (x < (a + 1) / (a + b + 2))
        return beta_fraction(a, b, x);
    return 1 - beta_fraction(b, a, b * ratio / (a + b * ratio));
}

double fisher_critical_value(double alpha, double numerator_freedom, double denominator_freedom)
{
    if (denominator_freedom >= MANY_DEGREES)
        return chi_square_critical_value(alpha, numerator_freedom) / numerator_freedom;
    /* Bisect the logarithm, since with few degrees of freedom the value can be huge. */
    double low = -30;
    double high = 700;
    for (int step = 0; step < 60; step++) {
        const double middle = (low + high) / 2;
        if (fisher_tail(exp(middle), numerator_freedom, denominator_freedom) > alpha)
            low = middle;
        else
            high = middle;
    }
    return exp(high);
}
