#include "solve/inverse/accuracy.h"

#include "base/core/memory.h"
#include "base/core/random.h"
#include "simd/kernels.h"
#include "spline/basis.h"

enum { PLACES_WANTED = 4000, PLACES_IN_A_TILE = 48 };

/* Every row of some samples as a spline, at the centre of a cell. */
static void evaluate_rows(const Blend *blend, Matrix samples, const int64_t cell[MAX_AXES],
                          const double *centre, double *values)
{
    double basis[MAX_AXES][MAX_ORDER];
    Box alive;
    for (int a = 0; a < MAX_AXES; a++) {
        basis_values(&blend->space->axes[a], cell[a], centre[a], 0, basis[a]);
        alive.low[a] = cell[a];
        alive.high[a] = cell[a] + blend->space->axes[a].degree + 1;
    }
    for (Cursor c = box_points(&alive); c.valid && samples.rows > 0; cursor_next(&c)) {
        double weight = 1;
        for (int a = 0; a < MAX_AXES; a++)
            weight *= basis[a][c.at[a] - cell[a]];
        const double *column = matrix_column(samples, index_space_number(blend->indices, c.at));
        kernels_active()->combine(values, column, 0, &weight, 1, samples.rows);
    }
}

/* The standard deviation of the sampled part of the variance, from the means and then the parts. */
static double scatter_of(const Blend *blend, const double *values, double share)
{
    const double count = (double)blend->samples;
    double sum = 0;
    double squares = 0;
    for (int64_t s = 0; s < blend->samples; s++) {
        double term = 0;
        for (int64_t k = s; k < blend->means.rows + blend->parts.rows; k += blend->samples)
            term += (k < blend->means.rows ? 1 - share : share) * values[k] * values[k];
        sum += term;
        squares += term * term;
    }
    return sqrt(fmax(squares - sum * sum / count, 0) / (count * (count - 1)));
}

/* Without a covariance, the samples themselves give the variance. */
static Status add_place(Accuracy *accuracy, const Blend *blend, const int64_t cell[MAX_AXES],
                        const Covariance *covariance)
{
    double centre[MAX_AXES];
    int64_t middle[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *axis = &blend->space->axes[a];
        if (axis->inverse_width[cell[a]] == 0)
            return DRAPE_OK;
        centre[a] = (axis->breaks[cell[a]] + axis->breaks[cell[a] + 1]) / 2;
        middle[a] = cell[a] + axis->degree / 2;
    }
    const Matrix last = covariance ? (Matrix){0} : blend->last_parts;
    const int64_t rows = blend->means.rows + blend->parts.rows + last.rows;
    SCOPED_MEMORY double *values = NULL;
    TRY(ALLOCATE(values, rows));
    evaluate_rows(blend, blend->means, cell, centre, values);
    evaluate_rows(blend, blend->parts, cell, centre, values + blend->means.rows);
    evaluate_rows(blend, last, cell, centre, values + rows - last.rows);
    const double share = blend->shares ? blend->shares[index_space_number(blend->indices, middle)] : 1;
    const double scatter = scatter_of(blend, values, share);
    const double variance = covariance ? covariance_at(covariance, blend->space, centre, (int[MAX_AXES]){0})
                                       : kernels_active()->dot(values, values, rows) / (double)blend->samples;
    const double relative = variance > 0 ? scatter / (2 * variance) : 1;
    accuracy->counts[(int)fmin(relative * ACCURACY_BINS, ACCURACY_BINS - 1)]++;
    return DRAPE_OK;
}

/* Looks at about this share of the cells, which are the same on any number of ranks. */
static Status add_places(Accuracy *accuracy, const Blend *blend, const Box *cells,
                         const Covariance *covariance, double share)
{
    const Box all = space_cells(blend->space);
    for (Cursor cell = box_points(cells); cell.valid; cursor_next(&cell)) {
        Random random = random_for(0, box_offset(&all, cell.at));
        if (random_uniform(&random) < share)
            TRY(add_place(accuracy, blend, cell.at, covariance));
    }
    return DRAPE_OK;
}

Status accuracy_add(Accuracy *accuracy, const Blend *blend, const Box *cells, const Covariance *covariance)
{
    const Box all = space_cells(blend->space);
    return add_places(accuracy, blend, cells, covariance, PLACES_WANTED / (double)box_volume(&all));
}

Status accuracy_of_coarse_estimate(const Blend *blend, const Box *cells, double *bound)
{
    Accuracy accuracy = {0};
    TRY(add_places(&accuracy, blend, cells, NULL, PLACES_IN_A_TILE / (double)box_volume(cells)));
    *bound = accuracy_bound(&accuracy);
    return DRAPE_OK;
}

double accuracy_bound(const Accuracy *accuracy)
{
    for (int step = 1; step < ACCURACY_BINS; step++) {
        double surplus = 0; /* of the places expected beyond the bound, over 5 % */
        for (int bin = 0; bin < ACCURACY_BINS; bin++) {
            surplus += accuracy->counts[bin] == 0
                           ? 0
                           : accuracy->counts[bin] * (erfc(step / ((bin + 0.5) * M_SQRT2)) - 0.05);
        }
        if (surplus <= 0)
            return (double)step / ACCURACY_BINS;
    }
    return 1;
}
