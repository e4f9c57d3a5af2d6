/* Dense matrices in column-major order, and the BLAS and LAPACK routines that drape uses. Of a symmetric or
 * triangular matrix, only the lower triangle is used. Not collective. */
#pragma once

#include "base/core/status.h"

#include <stdbool.h>

typedef struct Matrix {
    int64_t rows;
    int64_t columns;
    int64_t ld; /* the leading dimension: the distance from one column to the next */
    double *data;
} Matrix;

typedef enum Transpose { AS_IS, TRANSPOSED } Transpose;
typedef enum Side { ON_LEFT, ON_RIGHT } Side;

/* Creates a zero matrix. */
Status matrix_create(Matrix *matrix, int64_t rows, int64_t columns);
void matrix_free(Matrix *matrix);

static inline double *matrix_column(Matrix matrix, int64_t column)
{
    return matrix.data + column * matrix.ld;
}

/* A view of a block, which must not be freed. */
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

/* c = alpha a b + beta c, with a and b transposed as given (GEMM). */
void matrix_multiply(double alpha, Matrix a, Transpose transpose_a, Matrix b, Transpose transpose_b,
                     double beta, Matrix c);

/* c = alpha S b + beta c, or with the symmetric matrix S on the right of b (SYMM). */
void symmetric_multiply(double alpha, Matrix symmetric, Side side, Matrix b, double beta, Matrix c);

/* symmetric += alpha a a', or alpha a' a if transposed (SYRK). */
void symmetric_update(double alpha, Matrix a, Transpose transpose, Matrix symmetric);

/* Replaces a symmetric matrix by its Cholesky factor L (POTRF). Returns 0, or else the order of the first
 * leading minor that is not positive. */
int64_t cholesky_factor(Matrix symmetric);

/* Replaces L by the inverse of L L' (POTRI). */
void cholesky_invert(Matrix factor);

/* Multiplies b on one side by the inverse of L or of L' (TRSM). */
void cholesky_divide(Matrix factor, Transpose transpose, Side side, Matrix b);
