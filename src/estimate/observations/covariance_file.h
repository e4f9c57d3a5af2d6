/* The file of --covariance: a square table, or the NetCDF variable `covariance`. Not collective. */
#pragma once

#include "base/math/dense.h"

/* Refuses a matrix that is not square, complete and symmetric, or has a variance below 0, or of 0 unless
 * that is allowed. */
Status covariance_file_read(const char *path, int64_t most_rows, bool allows_zeros, Matrix *matrix);
