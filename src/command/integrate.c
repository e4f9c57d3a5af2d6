#include "command/commands.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "options/output_options.h"
#include "options/product_options.h"
#include "output/file/table.h"
#include "product/integrals.h"

#include <inttypes.h>

typedef enum Figure {
    REGION,
    TIME,
    AREA,
    INTEGRAL,
    INTEGRAL_SIGMA,
    MEAN,
    MEAN_SIGMA,
    LOWER,
    UPPER,
    FIGURE_COUNT
} Figure;

static bool has_figure(const Integrals *integrals, Figure figure)
{
    if (figure == TIME)
        return integrals->product.header->frame.timed;
    if (figure == LOWER || figure == UPPER)
        return integrals->product.intervals.count > 0;
    return integrals->product.has_errors || (figure != INTEGRAL_SIGMA && figure != MEAN_SIGMA);
}

static void describe_columns(const Integrals *integrals, TableSpec *spec)
{
    const Frame *frame = &integrals->product.header->frame;
    const Words *names = &integrals->mask.shapes.names;
    spec->frame = (Frame){.count = frame->timed,
                          .timed = frame->timed,
                          .dated = frame->dated,
                          .calendar = frame->calendar,
                          .axes = {frame->axes[frame->count - 1]}};
    spec->rows = names->count * integrals->time_count;
    table_spec_labels(spec, "region", (const char *const *)names->items, names->count);
    table_spec_coordinates(spec);
    Quantity quantities[FIGURE_COUNT] = {[AREA] = integrals_area_quantity(integrals),
                                         [INTEGRAL] = integrals_integral_quantity(integrals),
                                         [MEAN] = integrals_mean_quantity(integrals)};
    quantities[INTEGRAL_SIGMA] = cf_sigma_quantity(&quantities[INTEGRAL]);
    quantities[MEAN_SIGMA] = cf_sigma_quantity(&quantities[MEAN]);
    const Intervals *intervals = &integrals->product.intervals;
    for (int k = 0; k < intervals->count; k++)
        quantities[LOWER + k] = intervals_quantity(intervals, k, &quantities[INTEGRAL]);
    for (Figure figure = AREA; figure < FIGURE_COUNT; figure++)
        if (has_figure(integrals, figure))
            table_spec_quantity(spec, &quantities[figure]);
}

static Status add_feature(const Integrals *integrals, int feature, TableWriter *table)
{
    const int64_t count = integrals->time_count;
    const double area = fmax(integrals->areas[feature], 0);
    SCOPED_MEMORY double *numbers = NULL;
    TRY(comm_agree(integrals->product.comm, ALLOCATE(numbers, FIGURE_COUNT * count)));
    for (int64_t k = 0; k < count; k++) {
        const double row[FIGURE_COUNT] = {feature,
                                          integrals->times[k],
                                          area,
                                          integrals->integrals[k],
                                          integrals->sigmas[k],
                                          integrals->integrals[k] / area,
                                          integrals->sigmas[k] / area};
        for (int figure = 0; figure < FIGURE_COUNT; figure++)
            numbers[figure * count + k] = row[figure];
    }
    const Intervals *intervals = &integrals->product.intervals;
    for (int k = 0; k < intervals->count; k++)
        intervals_find(intervals, k, count, integrals->integrals, integrals->sigmas,
                       numbers + (LOWER + k) * count);
    const double *columns[FIGURE_COUNT];
    int used = 0;
    for (Figure figure = 0; figure < FIGURE_COUNT; figure++)
        if (has_figure(integrals, figure))
            columns[used++] = numbers + figure * count;
    return table_add(table, integrals->product.comm->rank == 0 ? count : 0, columns);
}

static void summarise(const Integrals *integrals)
{
    const Quantity area = integrals_area_quantity(integrals);
    const Quantity integral = integrals_integral_quantity(integrals);
    log_summary("rows          %d region%s at %" PRId64 " time%s", integrals->mask.shapes.names.count,
                integrals->mask.shapes.names.count == 1 ? "" : "s", integrals->time_count,
                integrals->time_count == 1 ? "" : "s");
    log_summary("area          %s%s%s",
                ground_is_curved(&integrals->basin.ground) ? "on the ground" : "in the plane of the axes",
                area.units[0] ? ", in " : "", area.units);
    if (integral.units[0] != '\0')
        log_summary("integral      in %s", integral.units);
}

Status command_integrate(const Comm *comm, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    SCOPED(target_free) Target target = {0};
    SCOPED(model_file_free) ModelFile file = {0};
    SCOPED(integral_settings_free) IntegralSettings settings = {0};
    SCOPED(integrals_free) Integrals integrals = {0};
    SCOPED(table_free) TableWriter table = {0};
    TRY(target_from_options(&target, comm, options, option_text(options, OPTION_OUTPUT),
                            TARGET_CSV | TARGET_NETCDF));
    TRY(open_fitted_model(&file, comm, options, options->inputs.items[0]));
    TRY(comm_agree(comm, integral_settings_parse(&settings, &file, options)));
    TRY(integrals_create(&integrals, comm, &file, &settings));
    TableSpec spec = {.shows_dates = true, .earlier_history = text_string(&file.header.history)};
    describe_columns(&integrals, &spec);
    TRY(table_begin(&table, &target, &spec));
    for (int feature = 0; feature < integrals.mask.shapes.names.count; feature++) {
        TRY(integrals_find(&integrals, feature));
        TRY(add_feature(&integrals, feature, &table));
    }
    TRY(table_finish(&table));
    if (target.is_file)
        summarise(&integrals);
    return target_commit(&target);
}
