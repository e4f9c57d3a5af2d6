#include "solve/accuracy.h"

#include "base/memory.h"
#include "base/random.h"
#include "simd/kernels.h"
#include "spline/basis.h"

enum { PLACES_WANTED = 4000 };

/* Every row of the means as a spline, at the centre of a cell. */
static void evaluate_means(const Spread *spread, const int64_t cell[MAX_AXES], const double *centre,
                           double *values)
{
    double basis[MAX_AXES][MAX_ORDER];
    Box alive;
    for (int a = 0; a < MAX_AXES; a++) {
        basis_values(&spread->space->axes[a], cell[a], centre[a], 0, basis[a]);
        alive.low[a] = cell[a];
        alive.high[a] = cell[a] + spread->space->axes[a].degree + 1;
    }
    for (Cursor c = box_points(&alive); c.valid; cursor_next(&c)) {
        double weight = 1;
        for (int a = 0; a < MAX_AXES; a++)
            weight *= basis[a][c.at[a] - cell[a]];
        const double *column = matrix_column(spread->means, domain_number(spread->domain, c.at));
        kernels_active()->combine(values, column, 0, &weight, 1, spread->means.rows);
    }
}

/* The standard deviation of the sampled part of the variance. */
static double scatter_of(const Spread *spread, const double *values)
{
    const double count = (double)spread->samples;
    double sum = 0;
    double squares = 0;
    for (int64_t s = 0; s < spread->samples; s++) {
        double term = 0;
        for (int64_t k = s; k < spread->means.rows; k += spread->samples)
            term += (k < spread->parts * spread->samples ? 1 : -1) * values[k] * values[k];
        sum += term;
        squares += term * term;
    }
    return sqrt(fmax(squares - sum * sum / count, 0) / (count * (count - 1)));
}

static Status add_place(Accuracy *accuracy, const Spread *spread, const int64_t cell[MAX_AXES])
{
    double centre[MAX_AXES];
    for (int a = 0; a < MAX_AXES; a++) {
        const Axis *axis = &spread->space->axes[a];
        if (axis->inverse_width[cell[a]] == 0)
            return DRAPE_OK;
        centre[a] = (axis->breaks[cell[a]] + axis->breaks[cell[a] + 1]) / 2;
    }
    SCOPED_MEMORY double *values = NULL;
    TRY(ALLOCATE(values, spread->means.rows));
    evaluate_means(spread, cell, centre, values);
    const double variance = covariance_at(spread->covariance, spread->space, centre, (int[MAX_AXES]){0});
    const double relative = variance > 0 ? scatter_of(spread, values) / (2 * variance) : 1;
    accuracy->counts[(int)fmin(relative * ACCURACY_BINS, ACCURACY_BINS - 1)]++;
    return DRAPE_OK;
}

Status accuracy_add(Accuracy *accuracy, const Spread *spread, const Box *cells)
{
    const Box all = space_cells(spread->space);
    for (Cursor cell = box_points(cells); cell.valid; cursor_next(&cell)) {
        Random random = random_for(0, box_offset(&all, cell.at));
        if (random_uniform(&random) * (double)box_volume(&all) < PLACES_WANTED)
            TRY(add_place(accuracy, spread, cell.at));
    }
    return DRAPE_OK;
}

double accuracy_bound(Accuracy *accuracy, const Team *team)
{
    team_sum_all(team, accuracy->counts, ACCURACY_BINS);
    for (int step = 1; step < ACCURACY_BINS; step++) {
        double surplus = 0; /* of the places expected beyond the bound, over 5 % */
        for (int bin = 0; bin < ACCURACY_BINS; bin++)
            surplus += accuracy->counts[bin] == 0
                           ? 0
                           : accuracy->counts[bin] * (erfc(step / ((bin + 0.5) * M_SQRT2)) - 0.05);
        if (surplus <= 0)
            return (double)step / ACCURACY_BINS;
    }
    return 1;
}
