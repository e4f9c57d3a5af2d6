#include "base/math/dense.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <petscsys.h>
/* This header needs the types of the one above. */
#include <petscblaslapack.h>
#include <string.h>

/* Fortran takes its numbers by address. */
#define BY_ADDRESS(count) (&(PetscBLASInt){(PetscBLASInt)(count)})
#define LEADING_DIMENSION(matrix) BY_ADDRESS(max64((matrix).ld, 1))

static const char *const TRANSPOSES[] = {[AS_IS] = "N", [TRANSPOSED] = "T"};
static const char *const SIDES[] = {[ON_LEFT] = "L", [ON_RIGHT] = "R"};

Status matrix_create(Matrix *matrix, int64_t rows, int64_t columns)
{
    *matrix = (Matrix){rows, columns, rows, NULL};
    return ALLOCATE(matrix->data, rows * columns);
}

void matrix_free(Matrix *matrix)
{
    memory_release(&matrix->data);
}

void matrix_copy(Matrix from, Matrix to)
{
    for (int64_t j = 0; j < from.columns; j++)
        memcpy(matrix_column(to, j), matrix_column(from, j), (size_t)from.rows * sizeof(double));
}

void matrix_mirror(Matrix matrix)
{
    for (int64_t j = 0; j < matrix.columns; j++)
        for (int64_t i = 0; i < j; i++)
            matrix_column(matrix, j)[i] = matrix_column(matrix, i)[j];
}

void matrix_multiply(double alpha, Matrix a, Transpose transpose_a, Matrix b, Transpose transpose_b,
                     double beta, Matrix c)
{
    BLASgemm_(TRANSPOSES[transpose_a], TRANSPOSES[transpose_b], BY_ADDRESS(c.rows), BY_ADDRESS(c.columns),
              BY_ADDRESS(transpose_a == AS_IS ? a.columns : a.rows), &alpha, a.data, LEADING_DIMENSION(a),
              b.data, LEADING_DIMENSION(b), &beta, c.data, LEADING_DIMENSION(c));
}

void symmetric_multiply(double alpha, Matrix symmetric, Side side, Matrix b, double beta, Matrix c)
{
    BLASsymm_(SIDES[side], "L", BY_ADDRESS(c.rows), BY_ADDRESS(c.columns), &alpha, symmetric.data,
              LEADING_DIMENSION(symmetric), b.data, LEADING_DIMENSION(b), &beta, c.data,
              LEADING_DIMENSION(c));
}

void symmetric_update(double alpha, Matrix a, Transpose transpose, Matrix symmetric)
{
    BLASsyrk_("L", TRANSPOSES[transpose], BY_ADDRESS(symmetric.rows),
              BY_ADDRESS(transpose == AS_IS ? a.columns : a.rows), &alpha, a.data, LEADING_DIMENSION(a),
              &(double){1}, symmetric.data, LEADING_DIMENSION(symmetric));
}

int64_t cholesky_factor(Matrix symmetric)
{
    PetscBLASInt failed_row = 0;
    LAPACKpotrf_("L", BY_ADDRESS(symmetric.rows), symmetric.data, LEADING_DIMENSION(symmetric), &failed_row);
    return failed_row;
}

void cholesky_invert(Matrix factor)
{
    PetscBLASInt zero_pivot = 0; /* stays 0, since a Cholesky factor has a positive diagonal */
    LAPACKpotri_("L", BY_ADDRESS(factor.rows), factor.data, LEADING_DIMENSION(factor), &zero_pivot);
}

void cholesky_divide(Matrix factor, Transpose transpose, Side side, Matrix b)
{
    BLAStrsm_(SIDES[side], "L", TRANSPOSES[transpose], "N", BY_ADDRESS(b.rows), BY_ADDRESS(b.columns),
              &(double){1}, factor.data, LEADING_DIMENSION(factor), b.data, LEADING_DIMENSION(b));
}
