/* Dense matrices, by columns, and the BLAS and LAPACK calls that drape needs of them. A symmetric or
 * triangular matrix is its lower triangle. Not collective. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef struct Matrix {
    int64_t rows;
    int64_t columns;
    int64_t ld; /* from one column to the next */
    double *data;
} Matrix;

typedef enum Transpose { AS_IS, TRANSPOSED } Transpose;
typedef enum Side { ON_LEFT, ON_RIGHT } Side;

/* All zero. */
Status matrix_create(Matrix *matrix, int64_t rows, int64_t columns);
void matrix_free(Matrix *matrix);

static inline double *matrix_column(Matrix matrix, int64_t column)
{
    return matrix.data + column * matrix.ld;
}

/* A view, which is not freed. */
static inline Matrix matrix_block(Matrix matrix, int64_t row, int64_t column, int64_t rows, int64_t columns)
{
    return (Matrix){rows, columns, matrix.ld, matrix_column(matrix, column) + row};
}

static inline Matrix matrix_of_vector(double *vector, int64_t length)
{
    return (Matrix){length, 1, length, vector};
}

void matrix_copy(Matrix from, Matrix to);

/* Copies the lower triangle to the upper. */
void matrix_mirror(Matrix matrix);

/* c = beta c + alpha a b */
void matrix_multiply(double alpha, Matrix a, Transpose transpose_a, Matrix b, Transpose transpose_b,
                     double beta, Matrix c);

/* c = beta c + alpha times the symmetric matrix on one side of b */
void symmetric_multiply(double alpha, Matrix symmetric, Side side, Matrix b, double beta, Matrix c);

/* symmetric += alpha a a', with a turned as given */
void symmetric_update(double alpha, Matrix a, Transpose transpose, Matrix symmetric);

/* Replaces a symmetric matrix by L, with L L' that matrix. Returns 0, or else the first row, from 1, at which
 * it is not positive definite. */
int64_t cholesky_factor(Matrix symmetric);

/* Replaces L by the inverse of L L'. */
void cholesky_invert(Matrix factor);

/* Multiplies b on one side by the inverse of L or L'. */
void cholesky_divide(Matrix factor, Transpose transpose, Side side, Matrix b);
