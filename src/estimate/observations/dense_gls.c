#include "estimate/observations/dense_gls.h"

#include "base/core/memory.h"
#include "estimate/observations/covariance_file.h"

#include <inttypes.h>
#include <string.h>

enum { RECORD_FACTOR, RECORD_TIE, RECORD_VALUE, RECORD_GROUP, RECORD_BASIS };

Status dense_gls_read(DenseGls *gls, const Comm *comm, const char *path)
{
    *gls = (DenseGls){.comm = comm, .path = path};

    TRY(comm_agree(comm, comm->rank == 0
                             ? covariance_file_read(path, MOST_CORRELATED_ROWS, false, &gls->covariance)
                             : DRAPE_OK));
    dense_gls_renew(gls);
    return DRAPE_OK;
}

Status dense_gls_weigh_rows(DenseGls *gls)
{
    const Matrix covariance = gls->covariance;
    TRY(comm_agree(gls->comm, ALLOCATE(gls->row_factors, gls->rows)));
    for (int64_t i = 0; i < covariance.rows; i++)
        gls->row_factors[i] = 1 / (gls->common_weight * matrix_column(covariance, i)[i]);
    comm_sum_all(gls->comm, gls->row_factors, gls->rows);
    return DRAPE_OK;
}

void dense_gls_renew(DenseGls *gls)
{
    const Comm *comm = gls->comm;
    const Matrix *covariance = &gls->covariance;
    matrix_free(&gls->factor);
    gls->factor = (Matrix){0};
    gls->rows = comm_count(comm, covariance->rows);
    double trace = 0;
    for (int64_t i = 0; i < covariance->rows; i++)
        trace += matrix_column(*covariance, i)[i];
    gls->common_weight = (double)gls->rows / comm_sum(comm, trace);
}

Status dense_gls_check(const DenseGls *gls, int64_t rows, double unknowns)
{
    if (rows != gls->rows && gls->is_of_conditions) {
        return REFUSE(
            "%s: covers %" PRId64 " points, and the input has %" PRId64
            " rows; with --tls it has each coordinate in turn and then the values, skipped rows included",
            gls->path, gls->rows, rows);
    }
    if (rows != gls->rows) {
        return REFUSE("%s: has %" PRId64 " rows and columns, and the input has %" PRId64
                      " rows; give it one for each, skipped rows included",
                      gls->path, gls->rows, rows);
    }
    if (unknowns > MOST_CORRELATED_UNKNOWNS) {
        return REFUSE(
            "--covariance takes at most %d coefficients and biases, and here are %.0f; use fewer cells",
            MOST_CORRELATED_UNKNOWNS, unknowns);
    }
    return DRAPE_OK;
}

static Status make_room(DenseGls *gls, const Subdomain *subdomain)
{
    if (gls->used == NULL) {
        TRY(cell_basis_create(&gls->basis, subdomain));
        TRY(matrix_create(&gls->figures, ROW_FIGURES, gls->rows));
        TRY(ALLOCATE(gls->used, gls->rows));
    }
    matrix_free(&gls->records);
    return matrix_create(&gls->records, RECORD_BASIS + 2 * gls->basis.count, gls->rows);
}

Status dense_gls_begin(DenseGls *gls, const Equations *equations, const double *group_factors)
{
    gls->group_factors = group_factors;
    gls->groups = equations->groups.count;
    return comm_agree(gls->comm, make_room(gls, equations->subdomain));
}

/* What is left of a point's correlations. A small weight alone would pass its blunder on to
 * the neighbours. */
static double tie_of(const DenseGls *gls, double factor, int64_t group)
{
    const double loss = factor / (gls->group_factors ? sqrt(gls->group_factors[group]) : 1);
    return gls->row_factors == NULL || fabs(loss - 1) < 1e-12 ? 1 : fmin(loss, 1 / loss);
}

void dense_gls_add_cell(void *gls, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const DenseGls *self = gls;
    const CellBasis *basis = &self->basis;
    const int64_t place = box_offset(&basis->subdomain->ghosted.box, cell);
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
                    (double)subdomain_global_number(basis->subdomain, place + basis->shifts[k]);
            }
        }
    }
}

/* The design and the values of the used rows, each times its factor. */
static Status make_design(const DenseGls *gls, int64_t unknowns, Matrix *design)
{
    const int64_t alive = gls->basis.count;
    TRY(matrix_create(design, gls->factor.rows, unknowns + 1));
    for (int64_t i = 0; i < design->rows; i++) {
        const double *record = matrix_column(gls->records, gls->used[i]);
        const double factor = record[RECORD_FACTOR];
        for (int64_t k = RECORD_BASIS; k < RECORD_BASIS + alive; k++)
            matrix_column(*design, (int64_t)record[alive + k])[i] += factor * record[k];
        if (gls->groups > 0)
            matrix_column(*design, unknowns - gls->groups + (int64_t)record[RECORD_GROUP])[i] = factor;
        matrix_column(*design, unknowns)[i] = factor * record[RECORD_VALUE];
    }
    return DRAPE_OK;
}

static double tied_covariance(const DenseGls *gls, int64_t row, int64_t column)
{
    const Matrix records = gls->records;
    const double ties = matrix_column(records, row)[RECORD_TIE] * matrix_column(records, column)[RECORD_TIE];
    return matrix_column(gls->covariance, column)[row] * (row == column ? 1 : ties);
}

/* The factor is kept while the same rows are used, with whole correlations. */
static Status factor_used_rows(DenseGls *gls)
{
    int64_t count = 0;
    bool has_changed = gls->is_loosened;
    gls->is_loosened = false;
    for (int64_t row = 0; row < gls->rows; row++) {
        if (matrix_column(gls->records, row)[RECORD_FACTOR] == 0)
            continue;
        has_changed = has_changed || gls->used[count] != row;
        gls->is_loosened = gls->is_loosened || matrix_column(gls->records, row)[RECORD_TIE] < 1;
        gls->used[count++] = row;
    }
    if (!has_changed && !gls->is_loosened && count == gls->factor.rows)
        return DRAPE_OK;
    matrix_free(&gls->factor);
    TRY(matrix_create(&gls->factor, count, count));
    for (int64_t j = 0; j < count; j++) {
        for (int64_t i = j; i < count; i++)
            matrix_column(gls->factor, j)[i] = tied_covariance(gls, gls->used[i], gls->used[j]);
    }
    const int64_t failed = cholesky_factor(gls->factor);
    if (failed == 0)
        return DRAPE_OK;
    return REFUSE("%s: is not positive definite, from row %" PRId64
                  " on; add a little white noise to its diagonal, or save it with more digits",
                  gls->path, gls->used[failed - 1] + 1);
}

/* Leaves N and then u in the columns of `normal`. */
static Status form_equations(DenseGls *gls, Matrix normal)
{
    const int64_t unknowns = normal.rows;
    TRY(factor_used_rows(gls));
    matrix_free(&gls->whitened);
    TRY(make_design(gls, unknowns, &gls->whitened));
    const Matrix whitened = gls->whitened;
    cholesky_divide(gls->factor, AS_IS, ON_LEFT, whitened);
    matrix_multiply(1, matrix_block(whitened, 0, 0, whitened.rows, unknowns), TRANSPOSED, whitened, AS_IS, 0,
                    normal);
    return DRAPE_OK;
}

Status dense_gls_finish(DenseGls *gls, Equations *equations)
{
    const Comm *comm = gls->comm;
    const int64_t unknowns = equations_dense_size(equations);
    SCOPED(matrix_free) Matrix normal = {0};
    SCOPED(matrix_free) Matrix uncorrelated = {0};
    comm_sum_all(comm, gls->records.data, gls->records.rows * gls->rows);
    TRY(comm_agree(comm, matrix_create(&normal, unknowns, unknowns + 1)));
    TRY(comm_agree(comm, comm->rank == 0 ? form_equations(gls, normal) : DRAPE_OK));
    comm_sum_all(comm, normal.data, unknowns * (unknowns + 1));
    equations_scatter(equations, matrix_column(normal, unknowns), 0, equations->right_side);
    matrix_free(&equations->dense);
    TRY(equations_unfold(equations, &equations->matrix, &uncorrelated));
    for (int64_t i = 0; i < unknowns * unknowns; i++)
        uncorrelated.data[i] = normal.data[i] - uncorrelated.data[i];
    equations->dense = uncorrelated;
    uncorrelated.data = NULL;
    return DRAPE_OK;
}

/* L^-1 e on rank 0, and nothing on the others. */
static Status whiten_residuals(const DenseGls *gls, const Equations *equations, const double *unknowns,
                               Matrix *residuals)
{
    SCOPED(matrix_free) Matrix whole = {0};
    TRY(comm_agree(gls->comm, matrix_create(&whole, equations_dense_size(equations) + 1, 1)));
    TRY(comm_agree(gls->comm, matrix_create(residuals, gls->whitened.rows, 1)));
    equations_gather(equations, unknowns, whole.data);
    whole.data[whole.rows - 1] = -1;
    if (residuals->rows > 0)
        matrix_multiply(-1, gls->whitened, AS_IS, whole, AS_IS, 0, *residuals);
    return DRAPE_OK;
}

Status dense_gls_measure(const DenseGls *gls, const Equations *equations, const double *unknowns,
                         double *squares)
{
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(gls, equations, unknowns, &residuals));
    *squares = comm_sum(gls->comm, kernels_active()->dot(residuals.data, residuals.data, residuals.rows));
    return DRAPE_OK;
}

Status dense_gls_find_multipliers(const DenseGls *gls, const Equations *equations, const double *unknowns,
                                  double *multipliers)
{
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(gls, equations, unknowns, &residuals));
    if (residuals.rows > 0)
        cholesky_divide(gls->factor, TRANSPOSED, ON_LEFT, residuals);
    for (int64_t i = 0; i < residuals.rows; i++) {
        const int64_t row = gls->used[i];
        multipliers[row] = residuals.data[i] / matrix_column(gls->records, row)[RECORD_FACTOR];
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
static Status test_rows(const DenseGls *gls, Matrix residuals, Matrix inverse)
{
    const Matrix factor = gls->factor;
    SCOPED(matrix_free) Matrix design = {0};
    SCOPED(matrix_free) Matrix weighted = {0};
    SCOPED(matrix_free) Matrix spread = {0};
    SCOPED(matrix_free) Matrix weights = {0};
    SCOPED(matrix_free) Matrix plain = {0};
    TRY(make_design(gls, inverse.rows, &design));
    TRY(matrix_create(&weighted, factor.rows, inverse.rows));
    TRY(matrix_create(&spread, factor.rows, inverse.rows));
    TRY(matrix_create(&weights, factor.rows, factor.rows));
    TRY(matrix_create(&plain, factor.rows, 1));
    matrix_copy(matrix_block(gls->whitened, 0, 0, factor.rows, inverse.rows), weighted);
    cholesky_divide(factor, TRANSPOSED, ON_LEFT, weighted);
    symmetric_multiply(1, inverse, ON_RIGHT, weighted, 0, spread);
    matrix_copy(factor, weights);
    cholesky_invert(weights);
    matrix_multiply(1, factor, AS_IS, residuals, AS_IS, 0, plain);
    cholesky_divide(factor, TRANSPOSED, ON_LEFT, residuals);
    for (int64_t i = 0; i < factor.rows; i++) {
        const double weight = matrix_column(weights, i)[i];
        const double variance = weight - row_product(spread, weighted, i);
        const double own_factor = matrix_column(gls->records, gls->used[i])[RECORD_FACTOR];
        double *figures = matrix_column(gls->figures, gls->used[i]);
        figures[ROW_LEVERAGE] = row_product(spread, design, i);
        figures[ROW_TEST] =
            variance > 1e-9 * weight ? residuals.data[i] / sqrt(variance) / own_factor : (double)NAN;
        figures[ROW_SQUARE] = residuals.data[i] * plain.data[i] / (own_factor * own_factor);
    }
    return DRAPE_OK;
}

Status dense_gls_test(DenseGls *gls, const Equations *equations, const double *unknowns, Matrix inverse)
{
    const Comm *comm = gls->comm;
    SCOPED(matrix_free) Matrix residuals = {0};
    TRY(whiten_residuals(gls, equations, unknowns, &residuals));
    memset(gls->figures.data, 0, (size_t)(ROW_FIGURES * gls->rows) * sizeof(double));
    TRY(comm_agree(comm, comm->rank == 0 ? test_rows(gls, residuals, inverse) : DRAPE_OK));
    comm_sum_all(comm, gls->figures.data, ROW_FIGURES * gls->rows);
    return DRAPE_OK;
}

void dense_gls_free(DenseGls *gls)
{
    cell_basis_free(&gls->basis);
    matrix_free(&gls->records);
    matrix_free(&gls->figures);
    matrix_free(&gls->covariance);
    matrix_free(&gls->factor);
    matrix_free(&gls->whitened);
    memory_release(&gls->used);
    memory_release(&gls->row_factors);
}
