#include "output/report/residual_table.h"

#include "base/core/memory.h"
#include "output/report/listing.h"

#include <stdio.h>

/* The fit knows only what the reference leaves of a value, and the table shows the whole. */
static void add_reference_back(const Listing *listing)
{
    const Source *source = listing->fit->source;
    const double *observed = batch_column(&source->batch, source->frame.count);
    const double *residuals = listing_column(listing, FIGURE_RESIDUAL);
    double *fitted = listing_column(listing, FIGURE_FITTED);
    for (int64_t row = 0; row < listing->rows; row++)
        fitted[row] = observed[row] - residuals[row];
}

static Status write_round(const Listing *listing, TableWriter *table)
{
    const PointStore *store = &listing->fit->store;
    const Source *source = store->source;
    const int64_t rows = listing->rows;
    SCOPED_MEMORY double *numbers = NULL;
    TRY(comm_agree(source->comm, ALLOCATE(numbers, 2 * rows)));
    for (int64_t row = 0; row < rows; row++) {
        numbers[row] = (double)(store->first_row + row + 1);
        numbers[rows + row] = source->input;
    }
    const double *columns[MAX_TABLE_COLUMNS] = {numbers, numbers + rows};
    int count = 2;
    for (int k = 0; k <= source->frame.count; k++)
        columns[count++] = batch_column(&source->batch, k);
    for (int figure = 0; figure < listing->figure_count; figure++)
        if (figure != FIGURE_PLACE)
            columns[count++] = listing_column(listing, figure);
    return table_add(table, rows, columns);
}

static void describe_columns(const Listing *listing, TableSpec *spec)
{
    const Frame *frame = &spec->frame;
    listing_spec_origin(listing->fit->source, spec);
    table_spec_coordinates(spec);
    table_spec_number(spec, "observed", "observed value", frame->value.units);
    table_spec_number(spec, "fitted", "fitted value, with any bias", frame->value.units);
    table_spec_number(spec, "residual", "observed less fitted value", frame->value.units);
    listing_spec_verdict(spec);
    for (int a = 0; a < listing->figure_count - FIGURE_ERRORS; a++) {
        char name[32];
        snprintf(name, sizeof name, "residual_%s", frame_axis_name(frame, a));
        table_spec_number(spec, name, "observed less adjusted coordinate",
                          frame_is_dated(frame, a) ? "year" : frame->axes[a].units);
    }
}

Status residual_table_write(Fit *fit, const Target *target)
{
    const Source *source = fit->source;
    TableSpec spec = {.frame = source->frame,
                      .shows_dates = time_units_show_dates(fit->source->request.settings.reader.time_units),
                      .rows = fit->store.summary.row_counts.rows};
    SCOPED(listing_free) Listing listing = {0};
    SCOPED(table_free) TableWriter table = {0};
    TRY(listing_create(&listing, fit));
    describe_columns(&listing, &spec);
    TRY(table_begin(&table, target, &spec));
    for (int64_t round = 0; round < source->rounds; round++) {
        TRY(listing_read(&listing, round));
        if (source->reference)
            add_reference_back(&listing);
        TRY(write_round(&listing, &table));
    }
    return table_finish(&table);
}
