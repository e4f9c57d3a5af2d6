#include "solve/petsc/batched_cg.h"

#include "base/mpi/interrupt.h"
#include "simd/kernels.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* A column that has come this near rounding rests, while the others go on. */
static const double FINISHED = 1e-15;

/* A number for each column. */
typedef struct Row {
    double of[BLOCK_WIDTH];
} Row;

typedef struct Iteration {
    const LinearOperator *matrix;
    bool is_absolute;
    Row *x;
    Row *residual;
    Row *direction;
    Row *image;     /* the direction times the matrix, or the residual times the preconditioner */
    Row energy;     /* r' M r */
    Row first_norm; /* squared */
    Row relative;
} Iteration;

/* The products of two blocks, and those of the second with itself. */
static void find_dots(const LinearOperator *matrix, const Row *restrict one, const Row *restrict other,
                      Row dots[2])
{
    Row mixed = {0};
    Row squares = {0};
    for (int64_t i = 0; i < matrix->size; i++) {
        for (int k = 0; k < BLOCK_WIDTH; k++) {
            mixed.of[k] += one[i].of[k] * other[i].of[k];
            squares.of[k] += other[i].of[k] * other[i].of[k];
        }
    }
    dots[0] = mixed;
    dots[1] = squares;
    comm_sum_all(matrix->comm, (double *)dots, 2 * (int64_t)BLOCK_WIDTH);
}

/* Preconditions the residual, measures it, and makes the next direction conjugate to the last. */
static Status turn(Iteration *cg, Norm norm, bool is_first)
{
    const LinearOperator *matrix = cg->matrix;
    Row dots[2];
    Row beta = {0};
    TRY(matrix->precondition(matrix->context, BLOCK_WIDTH, (double *)cg->residual, (double *)cg->image));
    find_dots(matrix, cg->residual, cg->image, dots);
    const Row *squared_norm = norm == NORM_OF_ENERGY ? &dots[0] : &dots[1];
    if (is_first && !cg->is_absolute)
        cg->first_norm = *squared_norm;
    for (int k = 0; k < BLOCK_WIDTH; k++) {
        const double first = cg->is_absolute ? 1 : cg->first_norm.of[k];
        cg->relative.of[k] = first == 0 ? 0 : sqrt(fabs(squared_norm->of[k] / first));
        if (!is_first && cg->relative.of[k] > FINISHED)
            beta.of[k] = dots[0].of[k] / cg->energy.of[k];
    }
    cg->energy = dots[0];

    Row *restrict direction = cg->direction;
    const Row *restrict image = cg->image;
    for (int64_t i = 0; i < matrix->size; i++)
        for (int k = 0; k < BLOCK_WIDTH; k++)
            direction[i].of[k] = image[i].of[k] + beta.of[k] * direction[i].of[k];
    return DRAPE_OK;
}

/* Moves to the minimum along the direction. */
static Status advance(Iteration *cg)
{
    const LinearOperator *matrix = cg->matrix;
    Row dots[2];
    Row alpha = {0};
    TRY(matrix->multiply(matrix->context, BLOCK_WIDTH, (double *)cg->direction, (double *)cg->image));
    find_dots(matrix, cg->direction, cg->image, dots);
    for (int k = 0; k < BLOCK_WIDTH; k++)
        if (cg->relative.of[k] > FINISHED)
            alpha.of[k] = cg->energy.of[k] / dots[0].of[k];

    Row *restrict x = cg->x;
    Row *restrict residual = cg->residual;
    const Row *restrict direction = cg->direction;
    const Row *restrict image = cg->image;
    for (int64_t i = 0; i < matrix->size; i++) {
        for (int k = 0; k < BLOCK_WIDTH; k++) {
            x[i].of[k] += alpha.of[k] * direction[i].of[k];
            residual[i].of[k] -= alpha.of[k] * image[i].of[k];
        }
    }
    return DRAPE_OK;
}

/* Infinite after a breakdown. */
static double worst_residual(const Iteration *cg)
{
    double worst = 0;
    for (int k = 0; k < BLOCK_WIDTH; k++)
        worst = isnan(cg->relative.of[k]) ? (double)INFINITY : fmax(worst, cg->relative.of[k]);
    return worst;
}

Status batched_cg_solve(const LinearOperator *matrix, int64_t most_iterations, double *work, Solve *solve)
{
    assert(solve->columns <= BLOCK_WIDTH);
    const int64_t size = matrix->size;
    Row *blocks = (Row *)work;
    Iteration cg = {.matrix = matrix,
                    .is_absolute = solve->is_absolute,
                    .x = blocks,
                    .residual = blocks + size,
                    .direction = blocks + 2 * size,
                    .image = blocks + 3 * size};
    memset(blocks, 0, (size_t)(3 * size) * sizeof *blocks);
    for (int64_t i = 0; i < size; i++)
        for (int64_t k = 0; k < solve->columns; k++)
            cg.residual[i].of[k] = solve->b[k * solve->stride + i];

    int64_t iterations = 0;
    TRY(turn(&cg, solve->norm, true));
    for (; worst_residual(&cg) > solve->tolerance && isfinite(worst_residual(&cg)) &&
           iterations < most_iterations;
         iterations++) {
        TRY(interrupt_check(matrix->comm->mpi));
        TRY(advance(&cg));
        TRY(turn(&cg, solve->norm, false));
    }

    for (int64_t i = 0; i < size; i++)
        for (int64_t k = 0; k < solve->columns; k++)
            solve->x[k * solve->stride + i] = cg.x[i].of[k];
    solve->convergence =
        (Convergence){worst_residual(&cg) <= solve->tolerance, iterations, worst_residual(&cg)};
    return DRAPE_OK;
}
