#include "output/report/curve_table.h"

#include "base/core/memory.h"
#include "output/report/listing.h"

#include <stdio.h>

static void add_components(const Frame *input, const char *prefix, const char *long_name, TableSpec *spec)
{
    for (int k = 0; k < input->count; k++) {
        char name[32];
        snprintf(name, sizeof name, "%s%s", prefix, COMPONENT_NAMES[k]);
        table_spec_number(spec, name, long_name, input->axes[k].units);
    }
}

static void describe_columns(const Curve *curve, TableSpec *spec)
{
    const Frame *input = &curve->input->frame;
    listing_spec_origin(curve->input, spec);
    table_spec_number(spec, "parameter", "place along the curve", "1");
    add_components(input, "", "observed coordinate", spec);
    add_components(input, "fitted_", "coordinate on the curve", spec);
    add_components(input, "residual_", "observed less fitted coordinate", spec);
    table_spec_number(spec, "residual", "distance from the observed to the fitted point",
                      curve->source.frame.value.units);
    listing_spec_verdict(spec);
}

/* The w-test of the coordinate that fails it most; for a foot point, that of its distance. */
static double w_test_of(const Listing *listing, int64_t first, double distance, double leverage)
{
    const Curve *curve = listing->fit->request->curve;
    double test = NAN;
    if (curve->settings.is_orthogonal) {
        const double weight = batch_column(&curve->source.batch, curve->source.frame.count + 1)[first];
        return leverage < 1 - 1e-8 ? listing->test_scale * distance * sqrt(weight / (1 - leverage))
                                   : (double)NAN;
    }
    for (int k = 0; k < curve->components; k++) {
        const double own = listing_column(listing, FIGURE_TEST)[first + k];
        if (!(fabs(test) >= fabs(own)))
            test = own;
    }
    return test;
}

/* In the order of the columns. */
static void describe_row(const Listing *listing, int64_t row, double *figures)
{
    const Curve *curve = listing->fit->request->curve;
    const int64_t components = curve->components;
    const int64_t first = row * components;
    double square = 0;
    double leverage = 0;
    *figures++ = (double)(listing->fit->store.first_row + first) / (double)components + 1;
    *figures++ = curve->input->input;
    *figures++ = listing_column(listing, FIGURE_PLACE)[first];
    for (int k = 0; k < components; k++) {
        const double fitted = listing_column(listing, FIGURE_FITTED)[first + k];
        const double residual =
            batch_column(&curve->source.batch, curve->source.frame.count)[first + k] - fitted;
        figures[k] = batch_column(&curve->input->batch, k)[row];
        figures[components + k] = fitted + curve->centre[k];
        figures[2 * components + k] = residual;
        square += residual * residual;
        leverage += listing_column(listing, FIGURE_LEVERAGE)[first + k] / (double)components;
    }
    figures += 3 * components;
    *figures++ = sqrt(square);
    *figures++ = leverage;
    *figures++ = w_test_of(listing, first, sqrt(square), leverage);
    *figures = listing_column(listing, FIGURE_STATUS)[first];
}

static Status write_round(const Listing *listing, TableWriter *table)
{
    const Source *input = listing->fit->request->curve->input;
    const double *columns[MAX_TABLE_COLUMNS] = {0};
    SCOPED(matrix_free) Matrix numbers = {0};
    TRY(comm_agree(input->comm, matrix_create(&numbers, input->batch.rows, table->spec->column_count)));
    for (int c = 0; c < numbers.columns; c++)
        columns[c] = matrix_column(numbers, c);
    for (int64_t row = 0; row < numbers.rows; row++) {
        double figures[MAX_TABLE_COLUMNS] = {0};
        describe_row(listing, row, figures);
        for (int c = 0; c < numbers.columns; c++)
            matrix_column(numbers, c)[row] = figures[c];
    }
    return table_add(table, numbers.rows, columns);
}

Status curve_table_write(Fit *fit, const Target *target)
{
    TableSpec spec = {.rows = fit->store.summary.row_counts.rows / fit->request->curve->components};
    SCOPED(listing_free) Listing listing = {0};
    SCOPED(table_free) TableWriter table = {0};
    TRY(listing_create(&listing, fit));
    describe_columns(fit->request->curve, &spec);
    TRY(table_begin(&table, target, &spec));
    for (int64_t round = 0; round < fit->source->rounds; round++) {
        TRY(listing_read(&listing, round));
        TRY(write_round(&listing, &table));
    }
    return table_finish(&table);
}
