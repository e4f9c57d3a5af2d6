/* How the covariance of the coefficients is found. */
#pragma once

/* In the order of --errors. */
typedef enum ErrorMethod { ERRORS_AUTO, ERRORS_EXACT, ERRORS_SAMPLED, ERRORS_NONE } ErrorMethod;
