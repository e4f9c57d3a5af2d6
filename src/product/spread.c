#include "product/spread.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/memory.h"
#include "simd/kernels.h"

#include <string.h>

static const double DEFAULT_TOLERANCE = 1e-2;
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

Status spread_create(Spread *spread, Restored *restored, const Options *options, Matrix lines, int64_t sets,
                     bool may_combine)
{
    const Equations *equations = &restored->equations;
    const Team *team = restored->patch.team;
    *spread = (Spread){.restored = restored,
                       .tolerance = DEFAULT_TOLERANCE,
                       .lines = lines,
                       .layer = equations->owned / lines.rows};
    TRY(option_positive(options, OPTION_TOLERANCE, &spread->tolerance));
    if (spread->tolerance >= 1)
        return option_blame(options, OPTION_TOLERANCE, REFUSE("give a number below 1, such as 0.001"));
    const int64_t touched = count_touched(lines);
    const double bytes = sizeof(double) * (double)touched * team_max(team, (double)equations->size);
    if (may_combine && touched < lines.columns && bytes < machine_memory_per_rank(team) / 3)
        TRY(team_agree(team, find_basis(lines, touched, &spread->basis)));
    /* The ranks may have kernels that round differently. */
    team_share(team, &spread->basis.columns, sizeof spread->basis.columns);
    team_share(team, spread->basis.data,
               (size_t)(spread->basis.rows * spread->basis.columns) * sizeof(double));
    spread->expected_solves =
        (double)(sets * (spread->basis.columns > 0 ? spread->basis.columns : lines.columns));
    TRY(restored_prepare(restored, options, spread->expected_solves));
    TRY(equations_new_vectors(equations, 1, &spread->weights));
    return equations_new_vectors(equations, 2 + max64(spread->basis.columns, 1), &spread->vectors);
}

Status spread_set_weights(const Spread *spread, const Box *layer, const double *weights)
{
    const Equations *equations = &spread->restored->equations;
    const Window *window = &equations->patch->window;
    const Box part = box_intersection(layer, &window->box);
    local_vector_clear(&equations->product.x);
    box_copy(&part, layer, weights, &window->box, equations->product.x.values);
    return window_sum(window, equations->product.x.values, spread->weights);
}

/* Leaves x, and the residual in the second of the vectors. `projection` is w' x at each time. */
static Status solve_line(Spread *spread, const double *line, double *x, double *projection)
{
    Restored *restored = spread->restored;
    const int64_t size = restored->equations.size;
    const int64_t layer = spread->layer;
    double *a = spread->vectors;
    double *residual = a + size;
    log_progress("errors of the totals", (double)spread->solves++ / spread->expected_solves);
    for (int64_t t = 0; t < spread->lines.rows; t++)
        for (int64_t i = 0; i < layer; i++)
            a[t * layer + i] = line[t] * spread->weights[i];
    /* The solvers square their numbers, and areas can be huge. */
    const double scale = fmax(patch_largest(&restored->patch, a), 1e-300);
    for (int64_t i = 0; i < size; i++)
        residual[i] = a[i] / scale;
    const bool is_direct = restored->system.solver.plan.method == METHOD_DIRECT;
    TRY(restored_solve(restored, false, residual, x,
                       is_direct ? fmin(spread->tolerance, ROUGH_TOLERANCE) : spread->tolerance));
    for (int64_t i = 0; i < size; i++)
        x[i] *= scale;
    const bool is_dense = restored->system.inverse.data != NULL;
    if (!is_dense)
        TRY(system_multiply(&restored->system, x, residual));
    for (int64_t i = 0; i < size; i++)
        residual[i] = is_dense ? 0 : a[i] - residual[i];
    for (int64_t t = 0; t < spread->lines.rows; t++)
        projection[t] = dot(spread->weights, x + t * layer, layer);
    team_sum_all(restored->patch.team, projection, spread->lines.rows);
    return DRAPE_OK;
}

/* The lower triangle of the cofactors among some lines. */
static Status find_cofactors(Spread *spread, Matrix lines, Matrix cofactors)
{
    const Equations *equations = &spread->restored->equations;
    const double *residual = spread->vectors + equations->size;
    double *solutions = spread->vectors + 2 * equations->size;
    SCOPED_MEMORY double *projection = NULL;
    TRY(team_agree(equations->patch->team, ALLOCATE(projection, lines.rows)));
    for (int64_t k = 0; k < lines.columns; k++) {
        TRY(solve_line(spread, matrix_column(lines, k), solutions + k * equations->size, projection));
        for (int64_t s = 0; s <= k; s++) {
            matrix_column(cofactors, s)[k] =
                dot(matrix_column(lines, s), projection, lines.rows) +
                equations_dot(equations, solutions + s * equations->size, residual);
        }
    }
    return DRAPE_OK;
}

static Status combine_basis(Spread *spread, double *variances)
{
    const Matrix basis = spread->basis;
    const Team *team = spread->restored->patch.team;
    SCOPED(matrix_free) Matrix room = {0};
    TRY(team_agree(team, matrix_create(&room, basis.columns, basis.columns + 2)));
    const Matrix cofactors = matrix_block(room, 0, 0, room.rows, room.rows);
    const Matrix shares = matrix_block(room, 0, room.rows, room.rows, 1);
    const Matrix product = matrix_block(room, 0, room.rows + 1, room.rows, 1);
    TRY(find_cofactors(spread, basis, cofactors));
    for (int64_t k = 0; k < spread->lines.columns; k++) {
        matrix_multiply(1, basis, TRANSPOSED, matrix_block(spread->lines, 0, k, basis.rows, 1), AS_IS, 0,
                        shares);
        symmetric_multiply(1, cofactors, ON_LEFT, shares, 0, product);
        variances[k] = dot(shares.data, product.data, room.rows);
    }
    return DRAPE_OK;
}

Status spread_variances(Spread *spread, int64_t first, int64_t count, double *variances)
{
    if (spread->basis.columns > 0)
        TRY(combine_basis(spread, variances));
    for (int64_t k = 0; k < count && spread->basis.columns == 0; k++)
        TRY(find_cofactors(spread, matrix_block(spread->lines, 0, first + k, spread->lines.rows, 1),
                           matrix_of_vector(variances + k, 1)));
    for (int64_t k = 0; k < count; k++)
        variances[k] *= spread->restored->precision->factor;
    return DRAPE_OK;
}

void spread_free(Spread *spread)
{
    matrix_free(&spread->basis);
    memory_release(&spread->weights);
    memory_release(&spread->vectors);
}
