/* The file of --covariance: a square table, or the NetCDF variable `covariance`. Not collective. */
#pragma once

#include "base/dense.h"

/* Refuses a matrix that is not square, complete and symmetric, or has a variance that is not positive. */
Status covariance_file_read(const char *path, int64_t most_rows, Matrix *matrix);
