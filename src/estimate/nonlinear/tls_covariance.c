#include "estimate/nonlinear/tls_covariance.h"

#include "base/core/memory.h"
#include "estimate/observations/covariance_file.h"

#include <inttypes.h>
#include <string.h>

/* Where M is singular too, some conditions hold exactly. This share of its diagonal makes them nearly so. */
static const double RIDGE = 1e-9;

static const double LEAST_RELAXATION = 0.05;

static double variance_of(const TlsCovariance *dense, int64_t index)
{
    return matrix_column(dense->whole, index)[index];
}

static Status read_whole(TlsCovariance *dense, const char *path, Matrix *conditions)
{
    TRY(covariance_file_read(path, MOST_CORRELATED_ROWS, true, &dense->whole));
    const int64_t rows = dense->whole.rows / (dense->axes + 1);
    if (rows * (dense->axes + 1) != dense->whole.rows) {
        return REFUSE("%s: has %" PRId64 " rows and columns, and --tls needs %d for each row of the input: "
                      "each coordinate in turn, and then the values",
                      path, dense->whole.rows, dense->axes + 1);
    }
    double trace = 0;
    for (int64_t i = 0; i < dense->whole.rows; i++) {
        trace += variance_of(dense, i);
        if (i < dense->axes * rows && variance_of(dense, i) > 0)
            dense->is_noisy[i / rows] = true;
    }
    if (trace == 0)
        return REFUSE("%s: all its variances are 0, so nothing can be adjusted; give some", path);
    TRY(matrix_create(conditions, rows, rows));
    for (int64_t i = 0; i < rows; i++)
        matrix_column(*conditions, i)[i] = trace / (double)rows;
    return DRAPE_OK;
}

static Status make_room(TlsCovariance *dense, int64_t rows)
{
    TRY(matrix_create(&dense->slopes, rows, dense->axes));
    TRY(matrix_create(&dense->errors, rows, dense->axes));
    return matrix_create(&dense->change, rows, dense->axes);
}

Status tls_covariance_read(TlsCovariance *dense, const Source *source, const char *path, DenseGls *gls)
{
    const Comm *comm = source->comm;
    *dense = (TlsCovariance){.gls = gls, .axes = source->frame.count, .relaxation = 1};
    *gls = (DenseGls){.comm = comm, .path = path, .is_of_conditions = true};
    TRY(comm_agree(comm, comm->rank == 0 ? read_whole(dense, path, &gls->covariance) : DRAPE_OK));
    comm_share(comm, dense->is_noisy, sizeof dense->is_noisy);
    dense_gls_renew(gls);
    return comm_agree(comm, make_room(dense, gls->rows));
}

bool tls_covariance_find_foot(const TlsCovariance *dense, const Graph *graph, const double *place,
                              int64_t row, Foot *foot)
{
    double shift[MAX_AXES] = {0};
    for (int a = 0; a < dense->axes; a++)
        shift[a] = -matrix_column(dense->errors, a)[row];
    if (!foot_at_shift(graph, place, shift, foot))
        return false;
    for (int a = 0; a < dense->axes; a++)
        matrix_column(dense->slopes, a)[row] = foot->slope[a];
    return true;
}

/* The entry of B in a row's condition, for its k-th observation. */
static double condition_entry(const TlsCovariance *dense, int64_t row, int k)
{
    return k < dense->axes ? -matrix_column(dense->slopes, k)[row] : 1;
}

static void add_error(const TlsCovariance *dense, const double *multipliers, int64_t index, double *error)
{
    const int64_t rows = dense->slopes.rows;
    const double *column = matrix_column(dense->whole, index);
    for (int k = 0; k <= dense->axes; k++)
        for (int64_t row = 0; row < rows; row++)
            *error += column[k * rows + row] * condition_entry(dense, row, k) * multipliers[row];
}

/* Aitken's rule damps errors that swing. */
static void find_change(TlsCovariance *dense, const double *multipliers)
{
    const int64_t count = dense->axes * dense->slopes.rows;
    double squares = 0;
    double along_turn = 0;
    double turn_squares = 0;
    for (int64_t i = 0; i < count; i++) {
        if (variance_of(dense, i) == 0)
            continue;
        const double last = dense->change.data[i];
        dense->change.data[i] = -dense->errors.data[i];
        add_error(dense, multipliers, i, &dense->change.data[i]);
        const double turn = last - dense->change.data[i];
        squares += dense->change.data[i] * dense->change.data[i] / variance_of(dense, i);
        along_turn += last * turn / variance_of(dense, i);
        turn_squares += turn * turn / variance_of(dense, i);
    }
    dense->last_move = squares / (double)count;
    dense->relaxation =
        along_turn > 0 ? fmin(fmax(dense->relaxation * along_turn / turn_squares, LEAST_RELAXATION), 1) : 1;
}

Status tls_covariance_adjust(TlsCovariance *dense, const Adjustment *adjustment)
{
    const Comm *comm = dense->gls->comm;
    SCOPED_MEMORY double *multipliers = NULL;
    TRY(comm_agree(comm, ALLOCATE(multipliers, dense->slopes.rows)));
    TRY(dense_gls_find_multipliers(dense->gls, &adjustment->data.equations, adjustment->unknowns,
                                   multipliers));
    if (comm->rank == 0)
        find_change(dense, multipliers);
    comm_share(comm, &dense->last_move, sizeof dense->last_move);
    return DRAPE_OK;
}

static double condition_covariance(const TlsCovariance *dense, int64_t i, int64_t j)
{
    const int64_t rows = dense->slopes.rows;
    double sum = 0;
    for (int l = 0; l <= dense->axes; l++) {
        const double *column = matrix_column(dense->whole, l * rows + j);
        for (int k = 0; k <= dense->axes; k++)
            sum += condition_entry(dense, i, k) * column[k * rows + i] * condition_entry(dense, j, l);
    }
    return sum;
}

static void form_conditions(const TlsCovariance *dense, Matrix conditions)
{
    double mean = 0;
    for (int64_t j = 0; j < conditions.rows; j++) {
        for (int64_t i = j; i < conditions.rows; i++)
            matrix_column(conditions, j)[i] = condition_covariance(dense, i, j);
        mean += matrix_column(conditions, j)[j] / (double)conditions.rows;
    }
    for (int64_t j = 0; j < conditions.rows; j++) {
        double *variance = matrix_column(conditions, j) + j;
        *variance += RIDGE * (*variance > RIDGE * mean ? *variance : mean);
    }
}

static void ignore_cell(void *context, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    (void)context;
    (void)cell;
    (void)points;
}

Status tls_covariance_propagate(TlsCovariance *dense, PointStore *store)
{
    DenseGls *gls = dense->gls;
    const int64_t count = dense->axes * dense->slopes.rows;
    for (int64_t i = 0; i < count; i++) {
        dense->errors.data[i] += dense->relaxation * dense->change.data[i];
        dense->slopes.data[i] = 0;
    }
    comm_share(gls->comm, dense->errors.data, (size_t)count * sizeof(double));
    TRY(point_store_visit(store, &(CellVisitor){ignore_cell, NULL}, "moving the points"));
    comm_sum_all(gls->comm, dense->slopes.data, count);
    form_conditions(dense, gls->covariance);
    dense_gls_renew(gls);
    point_store_move_again(store); /* for the common weight has changed */
    if (isfinite(gls->common_weight))
        return DRAPE_OK;
    return REFUSE("%s: makes the values exact, and the spline is level, so nothing can be adjusted; give the "
                  "values a variance",
                  gls->path);
}

void tls_covariance_free(TlsCovariance *dense)
{
    matrix_free(&dense->whole);
    matrix_free(&dense->slopes);
    matrix_free(&dense->errors);
    matrix_free(&dense->change);
}
