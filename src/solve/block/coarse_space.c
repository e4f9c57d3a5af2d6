#include "solve/block/coarse_space.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include <string.h>

/* The columns of Z for one spline. Each takes a product with S, and each polynomial a layer of memory. */
enum { MOST_COLUMNS = 200, MOST_POLYNOMIALS = 15, HIGHEST_DEGREE = 4 };

/* Terms that can stand in for each other exactly make Z' S Z singular. */
static const double RIDGE = 1e-10;

/* A spline with these coefficients reproduces straight lines, which the penalties leave free. */
static double legendre_at_greville(const Axis *axis, int64_t index, int64_t degree)
{
    double place = axis->degree == 0 ? axis->breaks[index] : 0;
    for (int k = 1; k <= axis->degree; k++)
        place += axis->knots[index + k] / axis->degree;
    const double u = 2 * (place - axis->low) / (axis->high - axis->low) - 1;
    double previous = 0;
    double value = 1;
    for (int64_t n = 0; n < degree; n++) {
        const double next = ((double)(2 * n + 1) * u * value - (double)n * previous) / (double)(n + 1);
        previous = value;
        value = next;
    }
    return value;
}

/* Lists the degrees on each of the first `axes`, up to a total degree, and returns how many lists there are.
 * Only the first MOST_POLYNOMIALS are kept. */
static int64_t list_degrees(const Space *space, int axes, int total, int64_t lists[][MAX_AXES])
{
    Box degrees = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < axes; a++)
        degrees.high[a] = space->axes[a].periodic ? 1 : min64(total + 1, space->axes[a].size);
    int64_t count = 0;
    for (Cursor d = box_points(&degrees); d.valid; cursor_next(&d)) {
        if (d.at[0] + d.at[1] + d.at[2] + d.at[3] > total)
            continue;
        if (count < MOST_POLYNOMIALS)
            memcpy(lists[count], d.at, sizeof d.at);
        count++;
    }
    return count;
}

/* A time axis too long to have a layer for each B-spline gets polynomials like the others. */
static Status create_basis(CoarseBasis *basis, const Subdomain *subdomain, int64_t start)
{
    const Space *space = subdomain->space;
    const int64_t line = space->axes[space->count - 1].size;
    const bool has_layers = space->timed && space->count > 1 && line <= MOST_COLUMNS;
    const int axes = space->count - has_layers;
    *basis = (CoarseBasis){.start = start, .layers = has_layers ? line : 1};
    int64_t degrees[MOST_POLYNOMIALS][MAX_AXES];
    int64_t count = INT32_MAX;
    for (int total = HIGHEST_DEGREE; count > MOST_POLYNOMIALS || count * basis->layers > MOST_COLUMNS;
         total--)
        count = list_degrees(space, axes, total, degrees);
    Box layer = subdomain->ghosted.owned;
    if (has_layers)
        layer.high[axes] = min64(layer.high[axes], layer.low[axes] + 1);
    TRY(matrix_create(&basis->values, box_volume(&layer), count));
    for (int64_t k = 0; k < count; k++) {
        for (Cursor c = box_points(&layer); c.valid; cursor_next(&c)) {
            double value = 1;
            for (int a = 0; a < axes; a++)
                value *= legendre_at_greville(&space->axes[a], c.at[a], degrees[k][a]);
            matrix_column(basis->values, k)[c.ordinal] = value;
        }
    }
    return DRAPE_OK;
}

static Status create_locally(CoarseSpace *coarse)
{
    const Equations *equations = coarse->equations;
    const bool has_surface = equations->sum && equations->sum->design.terms->has_surface;
    int64_t columns = 0;
    for (int k = 0; k < equations_spline_count(equations); k++) {
        if (has_surface && k == SURFACE_TERM)
            continue;
        CoarseBasis *basis = &coarse->bases[coarse->basis_count++];
        TRY(create_basis(basis, equations_spline(equations, k), equations->layout.terms[k].start));
        columns += basis->layers * basis->values.columns;
    }
    return matrix_create(&coarse->weights, BLOCK_WIDTH, columns);
}

Status coarse_space_create(CoarseSpace *coarse, const Equations *equations)
{
    *coarse = (CoarseSpace){.equations = equations};
    return comm_agree(equations->subdomain->comm, create_locally(coarse));
}

/* Interleaved columns are the rows of a matrix, so these are the weights of `width` vectors. */
static Matrix weights_of(const CoarseSpace *coarse, int width)
{
    return (Matrix){width, coarse->weights.columns, width, coarse->weights.data};
}

/* With TRANSPOSED, weights = Z' x on this rank. Otherwise x += Z weights. */
static void multiply_basis(const CoarseSpace *coarse, Transpose transpose, Matrix weights, double *x)
{
    int64_t column = 0;
    for (const CoarseBasis *basis = coarse->bases; basis < coarse->bases + coarse->basis_count; basis++) {
        const Matrix values = basis->values;
        for (int64_t t = 0; t < basis->layers; t++, column += values.columns) {
            const Matrix own = matrix_block(weights, 0, column, weights.rows, values.columns);
            double *entries = x + weights.rows * (basis->start + t * values.rows);
            const Matrix layer = {weights.rows, values.rows, weights.rows, entries};
            if (values.rows == 0)
                continue;
            if (transpose == TRANSPOSED)
                matrix_multiply(1, layer, AS_IS, values, AS_IS, 0, own);
            else
                matrix_multiply(1, own, AS_IS, values, TRANSPOSED, 1, layer);
        }
    }
}

static Matrix restrict_block(CoarseSpace *coarse, int width, double *x)
{
    const Matrix weights = weights_of(coarse, width);
    memset(weights.data, 0, (size_t)(width * weights.columns) * sizeof(double));
    multiply_basis(coarse, TRANSPOSED, weights, x);
    comm_sum_all(coarse->equations->subdomain->comm, weights.data, width * weights.columns);
    return weights;
}

/* Fills the rows of Z' S Z from `first` on. `blocks` has room for two. */
static Status add_galerkin_rows(CoarseSpace *coarse, LinearMap *multiply, void *context, int64_t first,
                                double *blocks)
{
    const int64_t length = BLOCK_WIDTH * coarse->equations->layout.groups.start;
    const Matrix units = weights_of(coarse, BLOCK_WIDTH);
    const int64_t count = min64(units.columns - first, BLOCK_WIDTH);
    memset(units.data, 0, (size_t)(BLOCK_WIDTH * units.columns) * sizeof(double));
    for (int64_t k = 0; k < count; k++)
        matrix_column(units, first + k)[k] = 1;
    memset(blocks, 0, (size_t)length * sizeof *blocks);
    multiply_basis(coarse, AS_IS, units, blocks);
    TRY(multiply(context, BLOCK_WIDTH, blocks, blocks + length));
    const Matrix rows = restrict_block(coarse, BLOCK_WIDTH, blocks + length);
    matrix_copy(matrix_block(rows, 0, 0, count, rows.columns),
                matrix_block(coarse->factor, first, 0, count, rows.columns));
    return DRAPE_OK;
}

Status coarse_space_factor(CoarseSpace *coarse, LinearMap *multiply, void *context)
{
    const Comm *comm = coarse->equations->subdomain->comm;
    const int64_t size = coarse->weights.columns;
    SCOPED_MEMORY double *blocks = NULL;
    matrix_free(&coarse->factor);
    TRY(comm_agree(comm, matrix_create(&coarse->factor, size, size)));
    TRY(equations_new_vectors(coarse->equations, 2 * (int64_t)BLOCK_WIDTH, &blocks));
    for (int64_t first = 0; first < size; first += BLOCK_WIDTH)
        TRY(add_galerkin_rows(coarse, multiply, context, first, blocks));
    for (int64_t i = 0; i < size; i++)
        matrix_column(coarse->factor, i)[i] *= 1 + RIDGE;
    if (comm_any(comm, cholesky_factor(coarse->factor) != 0)) {
        log_detail("the coarse space of the groups is singular, and is left out");
        matrix_free(&coarse->factor);
    }
    return DRAPE_OK;
}

void coarse_space_add(CoarseSpace *coarse, int width, double *r, double *z)
{
    if (coarse->factor.data == NULL)
        return;
    const Matrix weights = restrict_block(coarse, width, r);
    cholesky_divide(coarse->factor, TRANSPOSED, ON_RIGHT, weights);
    cholesky_divide(coarse->factor, AS_IS, ON_RIGHT, weights);
    multiply_basis(coarse, AS_IS, weights, z);
}

void coarse_space_free(CoarseSpace *coarse)
{
    for (int k = 0; k < coarse->basis_count; k++)
        matrix_free(&coarse->bases[k].values);
    matrix_free(&coarse->factor);
    matrix_free(&coarse->weights);
    *coarse = (CoarseSpace){0};
}
