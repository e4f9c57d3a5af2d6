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
                                     .layer = equations->layout.coefficients.count / lines.rows};
    const int64_t touched = count_touched(lines);
    const double bytes = sizeof(double) * (double)touched * comm_max(comm, (double)equations->layout.size);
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
    return equations_new_vectors(
        equations, BLOCK_WIDTH + 1 + max64(variance->basis.columns, min64(lines.columns, BLOCK_WIDTH)),
        &variance->vectors);
}

Status functional_variance_set_weights(FunctionalVariance *variance, const Box *layer, const double *weights)
{
    Equations *equations = &variance->stored->equations;
    const GhostedBox *ghosted = &equations->subdomain->ghosted;
    const Box part = box_intersection(layer, &ghosted->box);
    local_vector_clear(&equations->workspace.single.in);
    box_copy(&part, layer, weights, &ghosted->box, equations->workspace.single.in.values);
    return halo_sum(ghosted, equations->workspace.single.in.values, variance->weights);
}

/* The functional w x line. The solvers square their numbers, and areas can be huge, so it is divided by the
 * scale that is returned. */
static double form_functional(const FunctionalVariance *variance, const double *line, double *a)
{
    const int64_t layer = variance->layer;
    for (int64_t t = 0; t < variance->lines.rows; t++)
        for (int64_t i = 0; i < layer; i++)
            a[t * layer + i] = line[t] * variance->weights[i];
    const double scale = fmax(subdomain_largest(&variance->stored->subdomain, a), 1e-300);
    for (int64_t i = 0; i < variance->lines.rows * layer; i++)
        a[i] /= scale;
    return scale;
}

/* Leaves the functionals of a block of lines at the start of the vectors, and their solutions in x. */
static Status solve_lines(FunctionalVariance *variance, Matrix lines, double *x)
{
    StoredSystem *stored = variance->stored;
    const int64_t size = stored->equations.layout.size;
    double scales[BLOCK_WIDTH];
    log_progress("errors of the totals", (double)variance->solves / variance->expected_solves);
    variance->solves += lines.columns;
    for (int64_t k = 0; k < lines.columns; k++)
        scales[k] = form_functional(variance, matrix_column(lines, k), variance->vectors + k * size);

    const bool is_direct = stored->plan.method == METHOD_DIRECT;
    Solve solve = {.columns = lines.columns,
                   .stride = size,
                   .b = variance->vectors,
                   .x = x,
                   .tolerance = is_direct ? fmin(variance->tolerance, ROUGH_TOLERANCE) : variance->tolerance};
    TRY(stored_system_solve(stored, false, &solve));
    for (int64_t k = 0; k < lines.columns; k++) {
        for (int64_t i = k * size; i < (k + 1) * size; i++) {
            variance->vectors[i] *= scales[k];
            x[i] *= scales[k];
        }
    }
    return DRAPE_OK;
}

/* The cofactors of line k with the lines from `first` to k, whose solutions start at x. `a` is its
 * functional. */
static Status find_row(FunctionalVariance *variance, Matrix lines, int64_t first, int64_t k, const double *a,
                       const double *x, double *row)
{
    StoredSystem *stored = variance->stored;
    const int64_t size = stored->equations.layout.size;
    const double *own = x + (k - first) * size;
    double *residual = variance->vectors + BLOCK_WIDTH * size;
    SCOPED_MEMORY double *projection = NULL; /* w' x at each time */
    TRY(comm_agree(stored->subdomain.comm, ALLOCATE(projection, lines.rows)));
    TRY(block_system_residual(&stored->system, a, own, residual));
    for (int64_t t = 0; t < lines.rows; t++)
        projection[t] = dot(variance->weights, own + t * variance->layer, variance->layer);
    comm_sum_all(stored->subdomain.comm, projection, lines.rows);
    for (int64_t s = first; s <= k; s++)
        row[s - first] = dot(matrix_column(lines, s), projection, lines.rows) +
                         equations_dot(&stored->equations, x + (s - first) * size, residual);
    return DRAPE_OK;
}

/* The cofactors among some lines: all of them if `cofactors` is square, or else each line's own. */
static Status find_cofactors(FunctionalVariance *variance, Matrix lines, Matrix cofactors)
{
    const int64_t size = variance->stored->equations.layout.size;
    const bool is_whole = cofactors.rows > 1;
    double *solutions = variance->vectors + (BLOCK_WIDTH + 1) * size;
    for (int64_t start = 0; start < lines.columns; start += BLOCK_WIDTH) {
        const Matrix block =
            matrix_block(lines, 0, start, lines.rows, min64(lines.columns - start, BLOCK_WIDTH));
        TRY(solve_lines(variance, block, solutions + (is_whole ? start * size : 0)));
        for (int64_t k = 0; k < block.columns; k++) {
            const double *a = variance->vectors + k * size;
            double *row = matrix_column(cofactors, start + k);
            TRY(is_whole ? find_row(variance, lines, 0, start + k, a, solutions, row)
                         : find_row(variance, lines, start + k, start + k, a, solutions + k * size, row));
        }
    }
    for (int64_t k = 0; k < cofactors.rows; k++)
        for (int64_t s = 0; s < k; s++)
            matrix_column(cofactors, s)[k] = matrix_column(cofactors, k)[s];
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
    else
        TRY(find_cofactors(variance, matrix_block(variance->lines, 0, first, variance->lines.rows, count),
                           (Matrix){1, count, 1, variances}));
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
