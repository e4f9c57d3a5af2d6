/* Critical values for the statistical tests. Each is found by bisection on the upper tail probability, which
 * comes from erfc or from the incomplete gamma or beta function. Degrees of freedom need not be integers. */
#pragma once

/* The value that |Z| exceeds with probability `alpha`, for a standard normal Z. */
double normal_critical_value(double alpha);

/* The value that a chi-square variable exceeds with probability `alpha`. */
double chi_square_critical_value(double alpha, double freedom);

/* The value that an F variable exceeds with probability `alpha`. */
double fisher_critical_value(double alpha, double numerator_freedom, double denominator_freedom);
