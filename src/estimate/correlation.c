#include "estimate/correlation.h"

#include "base/memory.h"
#include "estimate/covariance_file.h"

#include <inttypes.h>
#include <string.h>

enum { RECORD_FACTOR, RECORD_TIE, RECORD_VALUE, RECORD_GROUP, RECORD_BASIS };

Status correlation_read(Correlation *correlation, const Team *team, const char *path)
{
    *correlation = (Correlation){.team = team, .path = path};

    TRY(team_agree(team, team->rank == 0 ? covariance_file_read(path, MOST_CORRELATED_ROWS, false,
                                                                &correlation->covariance)
                                         : DRAPE_OK));
    correlation_renew(correlation);
    return DRAPE_OK;
}

Status correlation_weigh_rows(Correlation *correlation)
{
    const Matrix covariance = correlation->covariance;
    TRY(team_agree(correlation->team, ALLOCATE(correlation->row_factors, correlation->rows)));
    for (int64_t i = 0; i < covariance.rows; i++)
        correlation->row_factors[i] = 1 / (correlation->common_weight * matrix_column(covariance, i)[i]);
    team_sum_all(correlation->team, correlation->row_factors, correlation->rows);
    return DRAPE_OK;
}

void correlation_renew(Correlation *correlation)
{
    const Team *team = correlation->team;
    const Matrix *covariance = &correlation->covariance;
    matrix_free(&correlation->factor);
    correlation->factor = (Matrix){0};
    correlation->rows = team_count(team, covariance->rows);
    double trace = 0;
    for (int64_t i = 0; i < covariance->rows; i++)
        trace += matrix_column(*covariance, i)[i];
    correlation->common_weight = (double)correlation->rows / team_sum(team, trace);
}

Status correlation_check(const Correlation *correlation, int64_t rows, double unknowns)
{
    if (rows != correlation->rows && correlation->is_of_conditions) {
        return REFUSE(
            "%s: covers %" PRId64 " points, and the input has %" PRId64
            " rows; with --tls it has each coordinate in turn and then the values, skipped rows included",
            correlation->path, correlation->rows, rows);
    }
    if (rows != correlation->rows) {
        return REFUSE("%s: has %" PRId64 " rows and columns, and the input has %" PRId64
                      " rows; give it one for each, skipped rows included",
                      correlation->path, correlation->rows, rows);
    }
    if (unknowns > MOST_CORRELATED_UNKNOWNS) {
        return REFUSE(
            "--covariance takes at most %d coefficients and biases, and here are %.0f; use fewer cells",
            MOST_CORRELATED_UNKNOWNS, unknowns);
    }
    return DRAPE_OK;
}

static Status make_room(Correlation *correlation, const Patch *patch)
{
    if (correlation->used == NULL) {
        TRY(cell_basis_create(&correlation->basis, patch));
        TRY(matrix_create(&correlation->figures, ROW_FIGURES, correlation->rows));
        TRY(ALLOCATE(correlation->used, correlation->rows));
    }
    matrix_free(&correlation->records);
    return matrix_create(&correlation->records, RECORD_BASIS + 2 * correlation->basis.count,
                         correlation->rows);
}

Status correlation_begin(Correlation *correlation, const Equations *equations, const double *group_factors)
{
    correlation->group_factors = group_factors;
    correlation->groups = equations->border.groups;
    return team_agree(correlation->team, make_room(correlation, equations->patch));
}

/* What is left of a point's correlations. A small weight alone would pass its blunder on to
 * the neighbours. */
static double tie_of(const Correlation *correlation, double factor, int64_t group)
{
    const double loss = factor / (correlation->group_factors ? sqrt(correlation->group_factors[group]) : 1);
    return correlation->row_factors == NULL || fabs(loss - 1) < 1e-12 ? 1 : fmin(loss, 1 / loss);
}

void correlation_add_cell(void *correlation, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Correlation *self = correlation;
    const CellBasis *basis = &self->basis;
    const int64_t place = box_offset(&basis->patch->window.box, cell);
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(basis, cell, points, first);
        for (int64_t i = first; i < first + design.rows; i++) {
            const int64_t row = (int64_t)points->row[i];
            double *record = matrix_column(self->records, row);
            const double stated = self->common_weight * (self->row_factors ? self->row_factors[row] : 1);
            record[RECORD_FACTOR] = sqrt(points->weight[i] / stated);
            record[RECORD_VALUE] = points->value[i];
            record[RECORD_GROUP] = points->group ? points->group[i] : 0;
            record[RECORD_TIE] = tie_of(self, record[RECORD_FACTOR], (int64_t)record[RECORD_GROUP]);
            for (int64_t k = 0; k < basis->count; k++) {
                record[RECORD_BASIS + k] = matrix_column(design, k)[i - first];
                record[RECORD_BASIS + basis->count + k] =
                    (double)patch_global_number(basis->patch, place + basis->shifts[k]);
            }
        }
    }
}

/* The design and the values of the used rows, each times its factor. */
static Status make_design(const Correlation *correlation, int64_t unknowns, Matrix *design)
{
    const int64_t alive = correlation->basis.count;
    TRY(matrix_create(design, correlation->factor.rows, unknowns + 1));
    for (int64_t i = 0; i < design->rows; i++) {
        const double *record = matrix_column(correlation->records, correlation->used[i]);
        const double factor = record[RECORD_FACTOR];
        for (int64_t k = RECORD_BASIS; k < RECORD_BASIS + alive; k++)
            matrix_column(*design, (int64_t)record[alive + k])[i] += factor * record[k];
        if (correlation->groups > 0)
            matrix_column(*design, unknowns - correlation->groups + (int64_t)record[RECORD_GROUP])[i] =
                factor;
        matrix_column(*design, unknowns)[i] = factor * record[RECORD_VALUE];
    }
    return DRAPE_OK;
}

static double tied_covariance(const Correlation *correlation, int64_t row, int64_t column)
{
    const Matrix records = correlation->records;
    const double ties = matrix_column(records, row)[RECORD_TIE] * matrix_column(records, column)[RECORD_TIE];
    return matrix_column(correlation->covariance, column)[row] * (row == column ? 1 : ties);
}

/* The factor is kept while the same rows are used, with whole correlations. */
static Status factor_used_rows(Correlation *correlation)
{
    int64_t count = 0;
    bool has_changed = correlation->is_loosened;
    correlation->is_loosened = false;
    for (int64_t row = 0; row < correlation->rows; row++) {
        if (matrix_column(correlation->records, row)[RECORD_FACTOR] == 0)
            continue;
        has_changed = has_changed || correlation->used[count] != row;
        correlation->is_loosened =
            correlation->is_loosened || matrix_column(correlation->records, row)[RECORD_TIE] < 1;
        correlation->used[count++] = row;
    }
    if (!has_changed && !correlation->is_loosened && count == correlation->factor.rows)
        return DRAPE_OK;
    matrix_free(&correlation->factor);
    TRY(matrix_create(&correlation->factor, count, count));
    for (int64_t j = 0; j < count; j++) {
        for (int64_t i = j; i < count; i++)
            matrix_column(correlation->factor, j)[i] =
                tied_covariance(correlation, correlation->used[i], correlation->used[j]);
    }
    const int64_t failed = cholesky_factor(correlation->factor);
    if (failed == 0)
        return DRAPE_OK;
    return REFUSE("%s: is not positive definite, from row %" PRId64
                  " on; add a little white noise to its diagonal, or save it with more digits",
                  correlation->path, correlation->used[failed - 1] + 1);
}

/* Leaves N and then u in the columns of `normal`. */
static Status form_equations(Correlation *correlation, Matrix normal)
{
    const int64_t unknowns = normal.rows;
    TRY(factor_used_rows(correlation));
    matrix_free(&correlation->whitened);
    TRY(make_design(correlation, unknowns, &correlation->whitened));
    const Matrix whitened = correlation->whitened;
    cholesky_divide(correlation->factor, AS_IS, ON_LEFT, whitened);
    matrix_multiply(1, matrix_block(whitened, 0, 0, whitened.rows, unknowns), TRANSPOSED, whitened, AS_IS, 0,
                    normal);
    return DRAPE_OK;
}

Status correlation_finish(Correlation *correlation, Equations *equations)
{
    const Team *team = correlation->team;
    const int64_t unknowns = equations_dense_size(equations);
    SCOPED(matrix_free) Matrix normal = {0};
    SCOPED(matrix_free) Matrix uncorrelated = {0};
    team_sum_all(team, correlation->records.data, correlation->records.rows * correlation->rows);
    TRY(team_agree(team, matrix_create(&normal, unknowns, unknowns + 1)));
    TRY(team_agree(team, team->rank == 0 ? form_equations(correlation, normal) : DRAPE_OK));
    team_sum_all(team, normal.data, unknowns * (unknowns + 1));
    equations_scatter(equations, matrix_column(normal, unknowns), 0, equations->right_side);
    matrix_free(&equations->dense);
    TRY(equations_unfold(equations, &uncorrelated));
    for (int64_t i = 0; i < unknowns * unknowns; i++)
        uncorrelated.data[i] = normal.data[i] - uncorrelated.data[i];
    equations->dense = uncorrelated;
    uncorrelated.data = NULL;
    return DRAPE_OK;
}

/* L^-1 e on rank 0, and nothing on the others. */
static Status whiten_residuals(const Correlation *correlation, const Equations *equations,
                               const double *unknowns, Matrix *residuals)
{
    SCOPED(matrix_free) Matrix whole = {0};
    TRY(team_agree(correlation->team, matrix_create(&whole, equations_dense_size(equations) + 1, 1)));
    TRY(team_agree(correlation->team, matrix_create(residuals, correlation->whitened.rows, 1)));
    equations_gather(equations, unknowns, whole.data);
    whole.data[whole.rows - 1] = -1;
    if (residuals->rows > 0)
        matrix_multiply(-1, correlation->whitened, AS_IS, whole, AS_IS, 0, *residuals);
    return DRAPE_OK;
}

Status correlation_measure(const Correlation *correlation, const Equations *equations, const double *unknowns,
                           double *squares)
{
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(correlation, equations, unknowns, &residuals));
    *squares =
        team_sum(correlation->team, kernels_active()->dot(residuals.data, residuals.data, residuals.rows));
    return DRAPE_OK;
}

Status correlation_find_multipliers(const Correlation *correlation, const Equations *equations,
                                    const double *unknowns, double *multipliers)
{
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(correlation, equations, unknowns, &residuals));
    if (residuals.rows > 0)
        cholesky_divide(correlation->factor, TRANSPOSED, ON_LEFT, residuals);
    for (int64_t i = 0; i < residuals.rows; i++) {
        const int64_t row = correlation->used[i];
        multipliers[row] = residuals.data[i] / matrix_column(correlation->records, row)[RECORD_FACTOR];
    }
    return DRAPE_OK;
}

static double row_product(Matrix a, Matrix b, int64_t row)
{
    double sum = 0;
    for (int64_t j = 0; j < a.columns; j++)
        sum += matrix_column(a, j)[row] * matrix_column(b, j)[row];
    return sum;
}

/* With M = C^-1 A:  w = (C^-1 e)_i / sqrt((C^-1 - M Q M')_ii). */
static Status test_rows(const Correlation *correlation, Matrix residuals, Matrix inverse)
{
    const Matrix factor = correlation->factor;
    SCOPED(matrix_free) Matrix design = {0};
    SCOPED(matrix_free) Matrix weighted = {0};
    SCOPED(matrix_free) Matrix spread = {0};
    SCOPED(matrix_free) Matrix weights = {0};
    SCOPED(matrix_free) Matrix plain = {0};
    TRY(make_design(correlation, inverse.rows, &design));
    TRY(matrix_create(&weighted, factor.rows, inverse.rows));
    TRY(matrix_create(&spread, factor.rows, inverse.rows));
    TRY(matrix_create(&weights, factor.rows, factor.rows));
    TRY(matrix_create(&plain, factor.rows, 1));
    matrix_copy(matrix_block(correlation->whitened, 0, 0, factor.rows, inverse.rows), weighted);
    cholesky_divide(factor, TRANSPOSED, ON_LEFT, weighted);
    symmetric_multiply(1, inverse, ON_RIGHT, weighted, 0, spread);
    matrix_copy(factor, weights);
    cholesky_invert(weights);
    matrix_multiply(1, factor, AS_IS, residuals, AS_IS, 0, plain);
    cholesky_divide(factor, TRANSPOSED, ON_LEFT, residuals);
    for (int64_t i = 0; i < factor.rows; i++) {
        const double weight = matrix_column(weights, i)[i];
        const double variance = weight - row_product(spread, weighted, i);
        const double own_factor = matrix_column(correlation->records, correlation->used[i])[RECORD_FACTOR];
        double *figures = matrix_column(correlation->figures, correlation->used[i]);
        figures[ROW_LEVERAGE] = row_product(spread, design, i);
        figures[ROW_TEST] =
            variance > 1e-9 * weight ? residuals.data[i] / sqrt(variance) / own_factor : (double)NAN;
        figures[ROW_SQUARE] = residuals.data[i] * plain.data[i] / (own_factor * own_factor);
    }
    return DRAPE_OK;
}

Status correlation_test(Correlation *correlation, const Equations *equations, const double *unknowns,
                        Matrix inverse)
{
    const Team *team = correlation->team;
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(correlation, equations, unknowns, &residuals));
    memset(correlation->figures.data, 0, (size_t)(ROW_FIGURES * correlation->rows) * sizeof(double));
    TRY(team_agree(team, team->rank == 0 ? test_rows(correlation, residuals, inverse) : DRAPE_OK));
    team_sum_all(team, correlation->figures.data, ROW_FIGURES * correlation->rows);
    return DRAPE_OK;
}

void correlation_free(Correlation *correlation)
{
    cell_basis_free(&correlation->basis);
    matrix_free(&correlation->records);
    matrix_free(&correlation->figures);
    matrix_free(&correlation->covariance);
    matrix_free(&correlation->factor);
    matrix_free(&correlation->whitened);
    memory_release(&correlation->used);
    memory_release(&correlation->row_factors);
}
