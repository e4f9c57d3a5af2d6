#include "command/commands.h"

#include "base/log.h"
#include "base/memory.h"
#include "output/table.h"
#include "product/totals.h"

#include <inttypes.h>

typedef enum Figure { REGION, TIME, AREA, INTEGRAL, INTEGRAL_SIGMA, MEAN, MEAN_SIGMA, FIGURE_COUNT } Figure;

static bool has_figure(const Totals *totals, Figure figure)
{
    if (figure == TIME)
        return totals->product.header->frame.timed;
    return totals->product.has_errors || (figure != INTEGRAL_SIGMA && figure != MEAN_SIGMA);
}

static void describe_columns(const Totals *totals, TableSpec *spec)
{
    const Frame *frame = &totals->product.header->frame;
    const Words *names = &totals->mask.shapes.names;
    spec->frame = (Frame){.count = frame->timed,
                          .timed = frame->timed,
                          .dated = frame->dated,
                          .calendar = frame->calendar,
                          .axes = {frame->axes[frame->count - 1]}};
    spec->rows = names->count * totals->time_count;
    table_spec_labels(spec, "region", (const char *const *)names->items, names->count);
    table_spec_coordinates(spec);
    Quantity quantities[FIGURE_COUNT] = {[AREA] = totals_area_quantity(totals),
                                         [INTEGRAL] = totals_integral_quantity(totals),
                                         [MEAN] = totals_mean_quantity(totals)};
    quantities[INTEGRAL_SIGMA] = cf_sigma_quantity(&quantities[INTEGRAL]);
    quantities[MEAN_SIGMA] = cf_sigma_quantity(&quantities[MEAN]);
    for (Figure figure = AREA; figure < FIGURE_COUNT; figure++)
        if (has_figure(totals, figure))
            table_spec_quantity(spec, &quantities[figure]);
}

static Status add_feature(const Totals *totals, int feature, TableWriter *table)
{
    const int64_t count = totals->time_count;
    const double area = fmax(totals->areas[feature], 0);
    SCOPED_MEMORY double *numbers = NULL;
    TRY(team_agree(totals->product.team, ALLOCATE(numbers, FIGURE_COUNT * count)));
    for (int64_t k = 0; k < count; k++) {
        const double row[FIGURE_COUNT] = {feature,
                                          totals->times[k],
                                          area,
                                          totals->integrals[k],
                                          totals->sigmas[k],
                                          totals->integrals[k] / area,
                                          totals->sigmas[k] / area};
        for (int figure = 0; figure < FIGURE_COUNT; figure++)
            numbers[figure * count + k] = row[figure];
    }
    const double *columns[FIGURE_COUNT];
    int used = 0;
    for (Figure figure = 0; figure < FIGURE_COUNT; figure++)
        if (has_figure(totals, figure))
            columns[used++] = numbers + figure * count;
    return table_add(table, totals->product.team->rank == 0 ? count : 0, columns);
}

static void summarise(const Totals *totals)
{
    const Quantity area = totals_area_quantity(totals);
    const Quantity integral = totals_integral_quantity(totals);
    log_summary("rows          %d region%s at %" PRId64 " time%s", totals->mask.shapes.names.count,
                totals->mask.shapes.names.count == 1 ? "" : "s", totals->time_count,
                totals->time_count == 1 ? "" : "s");
    log_summary("area          %s%s%s",
                ground_is_curved(&totals->basin.ground) ? "on the ground" : "in the plane of the axes",
                area.units[0] ? ", in " : "", area.units);
    if (integral.units[0] != '\0')
        log_summary("integral      in %s", integral.units);
}

Status command_integrate(const Team *team, const Options *options)
{
    TRY(require_inputs(options, 1, 1));
    SCOPED(target_free) Target target = {0};
    SCOPED(totals_free) Totals totals = {0};
    SCOPED(table_free) TableWriter table = {0};
    TRY(target_create(&target, team, options, option_text(options, OPTION_OUTPUT),
                      TARGET_CSV | TARGET_NETCDF));
    TRY(totals_open(&totals, team, options->inputs.items[0], options));
    TableSpec spec = {.shows_dates = true,
                      .provenance = {options, text_string(&totals.product.header->history)}};
    describe_columns(&totals, &spec);
    TRY(table_begin(&table, &target, &spec));
    for (int feature = 0; feature < totals.mask.shapes.names.count; feature++) {
        TRY(totals_find(&totals, feature));
        TRY(add_feature(&totals, feature, &table));
    }
    TRY(table_finish(&table));
    if (target.is_file)
        summarise(&totals);
    return target_commit(&target);
}
