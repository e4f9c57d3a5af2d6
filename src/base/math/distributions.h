/* The critical values of the statistical tests. */
#pragma once

/* What the size of a standard normal variable exceeds with probability `alpha`. */
double normal_critical_value(double alpha);

/* What a chi-square variable exceeds with probability `alpha`. The degrees of freedom need not be whole. */
double chi_square_critical_value(double alpha, double freedom);

/* What an F variable exceeds with probability `alpha`. */
double fisher_critical_value(double alpha, double numerator_freedom, double denominator_freedom);
