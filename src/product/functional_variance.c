#include "product/functional_variance.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "base/mpi/machine.h"
#include "simd/kernels.h"

#include <string.h>

static const double DEPENDENT = 1e-9; /* what is left of a line that the basis holds already */

static double dot(const double *one, const double *other, int64_t count)
{
    return kernels_active()->dot(one, other, count);
}

static int64_t count_touched(Matrix lines)
{
    int64_t touched = 0;
    for (int64_t t = 0; t < lines.rows; t++) {
        int64_t k = 0;
        while (k < lines.columns && matrix_column(lines, k)[t] == 0)
            k++;
        touched += k < lines.columns;
    }
    return touched;
}

/* Gram and Schmidt, twice over. Unit vectors would do too, but the variance of a change would then be the
 * small difference of large and rough ones. */
static Status find_basis(Matrix lines, int64_t most, Matrix *basis)
{
    const int64_t length = lines.rows;
    TRY(matrix_create(basis, length, most));
    basis->columns = 0;
    for (int64_t k = 0; k < lines.columns && basis->columns < most; k++) {
        double *fresh = memcpy(matrix_column(*basis, basis->columns), matrix_column(lines, k),
                               (size_t)length * sizeof(double));
        const double size = sqrt(dot(fresh, fresh, length));
        for (int64_t s = 0; s < 2 * basis->columns; s++) {
            const double *known = matrix_column(*basis, s % basis->columns);
            kernels_active()->combine(fresh, known, 0, &(double){-dot(fresh, known, length)}, 1, length);
        }
        const double left = sqrt(dot(fresh, fresh, length));
        if (!(left > DEPENDENT * size))
            continue;
        for (int64_t t = 0; t < length; t++)
            fresh[t] /= left;
        basis->columns++;
    }
    return DRAPE_OK;
}

Status functional_variance_create(FunctionalVariance *variance, StoredSystem *stored,
                                  const ErrorSettings *settings, Matrix lines, int64_t sets, bool may_combine)
{
    const Equations *equations = &stored->equations;
    const Comm *comm = stored->subdomain.comm;
    *variance = (FunctionalVariance){.stored = stored,
                                     .tolerance = settings->tolerance,
                                     .lines = lines,
                                     .layer = equations->owned / lines.rows};
    const int64_t touched = count_touched(lines);
    const double bytes = sizeof(double) * (double)touched * comm_max(comm, (double)equations->size);
    if (may_combine && touched < lines.columns && bytes < machine_memory_per_rank(comm) / 3)
        TRY(comm_agree(comm, find_basis(lines, touched, &variance->basis)));
    /* The ranks may have kernels that round differently. */
    comm_share(comm, &variance->basis.columns, sizeof variance->basis.columns);
    comm_share(comm, variance->basis.data,
               (size_t)(variance->basis.rows * variance->basis.columns) * sizeof(double));
    variance->expected_solves =
        (double)(sets * (variance->basis.columns > 0 ? variance->basis.columns : lines.columns));
    TRY(stored_system_prepare(stored, settings, variance->expected_solves));
    TRY(equations_new_vectors(equations, 1, &variance->weights));
    return equations_new_vectors(equations, 2 + max64(variance->basis.columns, 1), &variance->vectors);
}

Status functional_variance_set_weights(const FunctionalVariance *variance, const Box *layer,
                                       const double *weights)
{
    const Equations *equations = &variance->stored->equations;
    const GhostedBox *ghosted = &equations->subdomain->ghosted;
    const Box part = box_intersection(layer, &ghosted->box);
    local_vector_clear(&equations->product.x);
    box_copy(&part, layer, weights, &ghosted->box, equations->product.x.values);
    return halo_sum(ghosted, equations->product.x.values, variance->weights);
}

/* Leaves x, and the residual in the second of the vectors. `projection` is w' x at each time. */
static Status solve_line(FunctionalVariance *variance, const double *line, double *x, double *projection)
{
    StoredSystem *stored = variance->stored;
    const int64_t size = stored->equations.size;
    const int64_t layer = variance->layer;
    double *a = variance->vectors;
    double *residual = a + size;
    log_progress("errors of the totals", (double)variance->solves++ / variance->expected_solves);
    for (int64_t t = 0; t < variance->lines.rows; t++)
        for (int64_t i = 0; i < layer; i++)
            a[t * layer + i] = line[t] * variance->weights[i];
    /* The solvers square their numbers, and areas can be huge. */
    const double scale = fmax(subdomain_largest(&stored->subdomain, a), 1e-300);
    for (int64_t i = 0; i < size; i++)
        residual[i] = a[i] / scale;
    const bool is_direct = stored->system.solver.plan.method == METHOD_DIRECT;
    TRY(stored_system_solve(stored, false, residual, x,
                            is_direct ? fmin(variance->tolerance, ROUGH_TOLERANCE) : variance->tolerance));
    for (int64_t i = 0; i < size; i++)
        x[i] *= scale;
    const bool is_dense = stored->system.inverse.data != NULL;
    if (!is_dense)
        TRY(block_system_multiply(&stored->system, x, residual));
    for (int64_t i = 0; i < size; i++)
        residual[i] = is_dense ? 0 : a[i] - residual[i];
    for (int64_t t = 0; t < variance->lines.rows; t++)
        projection[t] = dot(variance->weights, x + t * layer, layer);
    comm_sum_all(stored->subdomain.comm, projection, variance->lines.rows);
    return DRAPE_OK;
}

/* The lower triangle of the cofactors among some lines. */
static Status find_cofactors(FunctionalVariance *variance, Matrix lines, Matrix cofactors)
{
    const Equations *equations = &variance->stored->equations;
    const double *residual = variance->vectors + equations->size;
    double *solutions = variance->vectors + 2 * equations->size;
    SCOPED_MEMORY double *projection = NULL;
    TRY(comm_agree(equations->subdomain->comm, ALLOCATE(projection, lines.rows)));
    for (int64_t k = 0; k < lines.columns; k++) {
        TRY(solve_line(variance, matrix_column(lines, k), solutions + k * equations->size, projection));
        for (int64_t s = 0; s <= k; s++) {
            matrix_column(cofactors, s)[k] =
                dot(matrix_column(lines, s), projection, lines.rows) +
                equations_dot(equations, solutions + s * equations->size, residual);
        }
    }
    return DRAPE_OK;
}

static Status combine_basis(FunctionalVariance *variance, double *variances)
{
    const Matrix basis = variance->basis;
    const Comm *comm = variance->stored->subdomain.comm;
    SCOPED(matrix_free) Matrix room = {0};
    TRY(comm_agree(comm, matrix_create(&room, basis.columns, basis.columns + 2)));
    const Matrix cofactors = matrix_block(room, 0, 0, room.rows, room.rows);
    const Matrix shares = matrix_block(room, 0, room.rows, room.rows, 1);
    const Matrix product = matrix_block(room, 0, room.rows + 1, room.rows, 1);
    TRY(find_cofactors(variance, basis, cofactors));
    for (int64_t k = 0; k < variance->lines.columns; k++) {
        matrix_multiply(1, basis, TRANSPOSED, matrix_block(variance->lines, 0, k, basis.rows, 1), AS_IS, 0,
                        shares);
        symmetric_multiply(1, cofactors, ON_LEFT, shares, 0, product);
        variances[k] = dot(shares.data, product.data, room.rows);
    }
    return DRAPE_OK;
}

Status functional_variance_find(FunctionalVariance *variance, int64_t first, int64_t count, double *variances)
{
    if (variance->basis.columns > 0)
        TRY(combine_basis(variance, variances));
    for (int64_t k = 0; k < count && variance->basis.columns == 0; k++)
        TRY(find_cofactors(variance, matrix_block(variance->lines, 0, first + k, variance->lines.rows, 1),
                           matrix_of_vector(variances + k, 1)));
    for (int64_t k = 0; k < count; k++)
        variances[k] *= variance->stored->precision->factor;
    return DRAPE_OK;
}

void functional_variance_free(FunctionalVariance *variance)
{
    matrix_free(&variance->basis);
    memory_release(&variance->weights);
    memory_release(&variance->vectors);
}
