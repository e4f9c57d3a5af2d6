#include "base/math/dense.h"

#include "base/core/box.h"
#include "base/core/memory.h"

#include <petscsys.h>
/* This one needs the types of that one. */
#include <petscblaslapack.h>
#include <string.h>

/* Fortran takes its numbers by address. */
#define BY_ADDRESS(count) (&(PetscBLASInt){(PetscBLASInt)(count)})
#define STRIDE_OF(matrix) BY_ADDRESS(max64((matrix).ld, 1))

static const char *const TURNS[] = {[AS_IS] = "N", [TRANSPOSED] = "T"};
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

void matrix_multiply(double scale, Matrix a, Turn turn_a, Matrix b, Turn turn_b, double keep, Matrix c)
{
    BLASgemm_(TURNS[turn_a], TURNS[turn_b], BY_ADDRESS(c.rows), BY_ADDRESS(c.columns),
              BY_ADDRESS(turn_a == AS_IS ? a.columns : a.rows), &scale, a.data, STRIDE_OF(a), b.data,
              STRIDE_OF(b), &keep, c.data, STRIDE_OF(c));
}

void symmetric_multiply(double scale, Matrix symmetric, Side side, Matrix b, double keep, Matrix c)
{
    BLASsymm_(SIDES[side], "L", BY_ADDRESS(c.rows), BY_ADDRESS(c.columns), &scale, symmetric.data,
              STRIDE_OF(symmetric), b.data, STRIDE_OF(b), &keep, c.data, STRIDE_OF(c));
}

void symmetric_update(double scale, Matrix a, Turn turn, Matrix symmetric)
{
    BLASsyrk_("L", TURNS[turn], BY_ADDRESS(symmetric.rows), BY_ADDRESS(turn == AS_IS ? a.columns : a.rows),
              &scale, a.data, STRIDE_OF(a), &(double){1}, symmetric.data, STRIDE_OF(symmetric));
}

int64_t cholesky_factor(Matrix symmetric)
{
    PetscBLASInt failed_row = 0;
    LAPACKpotrf_("L", BY_ADDRESS(symmetric.rows), symmetric.data, STRIDE_OF(symmetric), &failed_row);
    return failed_row;
}

void cholesky_invert(Matrix factor)
{
    PetscBLASInt zero_pivot = 0; /* which a factor does not have */
    LAPACKpotri_("L", BY_ADDRESS(factor.rows), factor.data, STRIDE_OF(factor), &zero_pivot);
}

void cholesky_divide(Matrix factor, Turn turn, Side side, Matrix b)
{
    BLAStrsm_(SIDES[side], "L", TURNS[turn], "N", BY_ADDRESS(b.rows), BY_ADDRESS(b.columns), &(double){1},
              factor.data, STRIDE_OF(factor), b.data, STRIDE_OF(b));
}
