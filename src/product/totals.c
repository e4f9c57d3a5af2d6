#include "product/totals.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/number.h"
#include "geo/units.h"
#include "simd/kernels.h"
#include "spline/basis.h"

static const double MOST_LINE_ENTRIES = 2e8;
static const double NOTABLE_CLIPPING = 1e-3;

static const ModelHeader *header_of(const Totals *totals)
{
    return totals->product.header;
}

static Status check_request(Totals *totals, const Options *options)
{
    const int spatial = frame_spatial_axes(&header_of(totals)->frame);
    const MeasureKind kind = totals->product.measure.kind;
    const char *scale = option_text(options, OPTION_SCALE);
    totals->scale = 1;
    if (spatial == 0) {
        return REFUSE(
            "%s: has only a time axis, so there is nothing to integrate over; 'drape grid' gives its values",
            totals->product.file.file.path);
    }
    if (kind == MEASURE_ASPECT)
        return option_blame(options, OPTION_DERIVATIVE,
                            REFUSE("bearings do not add up; integrate the derivatives by x and y"));
    if (kind == MEASURE_SLOPE && spatial != 2)
        return option_blame(options, OPTION_DERIVATIVE,
                            REFUSE("is integrated over the axes x and y only; name an axis"));
    if (scale && !number_parse(scale, &totals->scale))
        return option_blame(options, OPTION_SCALE, REFUSE("is not a number; give one, such as 917"));
    return DRAPE_OK;
}

/* The spatial axes get a node each, which leaves only time to --at and --step. */
static Status choose_times(Totals *totals, const Options *options)
{
    static const double no_time = 0;
    const ModelHeader *header = header_of(totals);
    const int spatial = frame_spatial_axes(&header->frame);
    Lattice *lattice = &totals->lattice;
    const Option listing = option_given(options, OPTION_AT) ? OPTION_AT : OPTION_STEP;
    if (!header->frame.timed && option_given(options, listing))
        return option_blame(options, listing,
                            REFUSE("gives times, and the model has no time axis; leave it out"));
    lattice_begin(lattice, header);
    for (int a = 0; a < header->frame.count; a++)
        lattice->default_nodes[a] = a < spatial ? LATTICE_UNUSED : axis_cells(&header->space.axes[a]) + 1;
    TRY(lattice_finish(lattice, header, options));
    totals->times = header->frame.timed ? lattice->nodes[spatial] : &no_time;
    totals->time_count = header->frame.timed ? lattice->box.high[spatial] : 1;
    for (int a = 0; a < spatial; a++)
        totals->basin.bounds[a] = (Interval){lattice->low[a], lattice->high[a], 0};
    return DRAPE_OK;
}

static void add_line(const Axis *axis, double time, int order, double sign, double *line)
{
    const int64_t span = axis_span(axis, time);
    double values[MAX_ORDER];
    basis_values(axis, span, time, order, values);
    for (int j = 0; j <= axis->degree; j++)
        line[(span + j) % axis->size] += sign * values[j];
}

static Status make_lines(Totals *totals)
{
    const ModelHeader *header = header_of(totals);
    const Measure *measure = &totals->product.measure;
    const int time = header->space.count - 1;
    const Axis *axis = &header->space.axes[time];
    const int64_t size = header->space.timed ? axis->size : 1;
    if ((double)size * (double)totals->time_count > MOST_LINE_ENTRIES)
        return REFUSE("this model takes at most %.0f times at once; ask for fewer",
                      floor(MOST_LINE_ENTRIES / (double)size));
    TRY(matrix_create(&totals->lines, size, totals->time_count));
    totals->lines.data[0] = !header->space.timed;
    const Interval region = model_interval(header, time);
    for (int64_t k = 0; k < totals->time_count && header->space.timed; k++) {
        TRY(model_require_inside(header, time, totals->times[k]));
        add_line(axis, interval_admit(&region, totals->times[k]), measure->orders[time], 1,
                 matrix_column(totals->lines, k));
        if (measure->is_change)
            add_line(axis, measure->since, measure->orders[time], -1, matrix_column(totals->lines, k));
    }
    TRY(ALLOCATE(totals->integrals, totals->time_count));
    return ALLOCATE(totals->sigmas, totals->time_count);
}

static Status add_whole_region(Totals *totals, const Options *options)
{
    const ModelHeader *header = header_of(totals);
    const Interval *bounds = totals->basin.bounds;
    const Interval region[] = {model_interval(header, 0), model_interval(header, 1)};
    Shapes *shapes = &totals->mask.shapes;
    for (int a = 0; a < 2 && mask_exists(&totals->mask); a++) {
        if (bounds[a].low > region[a].low || bounds[a].high < region[a].high)
            return option_blame(options, OPTION_REGION,
                                REFUSE("cannot cut the features of --mask; leave one out"));
    }
    if (mask_exists(&totals->mask))
        return DRAPE_OK;
    TRY(shapes_add(shapes, "all"));
    if (frame_spatial_axes(&header->frame) < 2)
        return DRAPE_OK;
    const double x =
        region[0].period > 0 ? fmin(bounds[0].high, bounds[0].low + region[0].period) : bounds[0].high;
    const double y =
        region[1].period > 0 ? fmin(bounds[1].high, bounds[1].low + region[1].period) : bounds[1].high;
    TRY(shape_add_ring(shapes->items,
                       (double[]){bounds[0].low, bounds[1].low, x, bounds[1].low, x, y, bounds[0].low, y}, 4,
                       false));
    return option_blame(options, OPTION_REGION, shape_repeat(shapes->items, region));
}

static void warn_of_clipping(const Totals *totals, const double *flat_areas)
{
    const Shapes *shapes = &totals->mask.shapes;
    int count = 0;
    int worst = 0;
    double least = 1;
    for (int i = 0; i < shapes->names.count; i++) {
        const double share = shapes->items[i].area > 0 ? fmax(flat_areas[i], 0) / shapes->items[i].area : 0;
        count += share < 1 - NOTABLE_CLIPPING;
        worst = share < least ? i : worst;
        least = fmin(least, share);
    }
    if (count > 0 && frame_spatial_axes(&header_of(totals)->frame) >= 2) {
        log_warning(
            "%d of %d features reach%s past the model, and only what is inside counts: %.1f %% of '%s'",
            count, shapes->names.count, count == 1 ? "es" : "", 100 * least, shapes->names.items[worst]);
    }
}

static Status find_areas(Totals *totals, const Options *options, int64_t *inside)
{
    const Team *team = totals->product.team;
    const Shapes *shapes = &totals->mask.shapes;
    const int64_t count = shapes->names.count;
    const Measure plain = {0};
    TRY(team_agree(team, ALLOCATE(totals->areas, 2 * count)));
    totals->basin.measure = &plain;
    Status status = DRAPE_OK;
    for (int64_t i = 0; i < count && status == DRAPE_OK; i++) {
        status = basin_weigh(&totals->basin, &shapes->items[i], 0);
        totals->areas[i] = totals->basin.area;
        totals->areas[count + i] = totals->basin.flat_area;
    }
    totals->basin.measure = &totals->product.measure;
    TRY(team_agree(team, status));
    team_sum_all(team, totals->areas, 2 * count);
    for (int64_t i = 0; i < count; i++) {
        if (isnan(totals->areas[i])) {
            return REFUSE(
                "'%s' reaches to where %s shows no ground; give a --mask that keeps 200 km from there",
                shapes->names.items[i], crs_title(&header_of(totals)->frame.crs));
        }
        *inside += totals->areas[i] > 0;
    }
    if (*inside == 0) {
        return option_given(options, OPTION_MASK)
                   ? mask_refuse_miss(&totals->mask, header_of(totals), options, "the model's region")
                   : option_blame(options, OPTION_REGION,
                                  REFUSE("misses the model's region; 'drape info' shows that"));
    }
    warn_of_clipping(totals, totals->areas + count);
    return DRAPE_OK;
}

Status totals_open(Totals *totals, const Team *team, const char *path, const Options *options)
{
    Product *product = &totals->product;
    TRY(product_open(product, team, path, options, USE_TOTALS));
    TRY(check_request(totals, options));
    TRY(team_agree(team, choose_times(totals, options)));
    TRY(team_agree(team, make_lines(totals)));
    TRY(mask_read(&totals->mask, team, product->header, options));
    TRY(team_agree(team, add_whole_region(totals, options)));
    TRY(product_prepare(product));
    totals->basin.model = product->model;
    totals->basin.measure = &product->measure;
    TRY(team_agree(team, basin_create(&totals->basin)));
    int64_t inside = 0;
    TRY(find_areas(totals, options, &inside));
    if (!product->has_errors)
        return DRAPE_OK;
    TRY(restored_create(&totals->restored, &product->own));
    return spread_create(&totals->spread, &totals->restored, options, totals->lines, inside,
                         product->measure.kind == MEASURE_LINEAR);
}

static Status integrate_layers(const Totals *totals)
{
    const Matrix lines = totals->lines;
    const int64_t layer = box_volume(&totals->basin.layer);
    SCOPED_MEMORY double *sums = NULL;
    TRY(ALLOCATE(sums, lines.rows));
    for (int64_t t = 0; t < lines.rows; t++)
        sums[t] = kernels_active()->dot(totals->basin.weights,
                                        totals->product.model->coefficients + t * layer, layer);
    matrix_multiply(1, lines, TRANSPOSED, matrix_of_vector(sums, lines.rows), AS_IS, 0,
                    matrix_of_vector(totals->integrals, lines.columns));
    return DRAPE_OK;
}

/* For some times that share their weights. */
static Status find_times(Totals *totals, const Shape *shape, int64_t first, int64_t count)
{
    const Team *team = totals->product.team;
    const Interval region = model_interval(header_of(totals), header_of(totals)->space.count - 1);
    TRY(team_agree(team, basin_weigh(&totals->basin, shape, interval_admit(&region, totals->times[first]))));
    totals->integrals[first] = totals->basin.total;
    if (totals->product.measure.kind == MEASURE_LINEAR)
        TRY(team_agree(team, integrate_layers(totals)));
    if (!totals->product.has_errors)
        return DRAPE_OK;
    TRY(spread_set_weights(&totals->spread, &totals->basin.layer, totals->basin.weights));
    return spread_variances(&totals->spread, first, count, totals->sigmas + first);
}

Status totals_find(Totals *totals, int feature)
{
    const int64_t count = totals->time_count;
    const int64_t together = totals->product.measure.kind == MEASURE_LINEAR ? count : 1;
    for (int64_t k = 0; k < count; k++)
        totals->integrals[k] = totals->sigmas[k] = 0;
    for (int64_t k = 0; k < count && totals->areas[feature] > 0; k += together)
        TRY(find_times(totals, &totals->mask.shapes.items[feature], k, together));
    team_sum_all(totals->product.team, totals->integrals, count);
    for (int64_t k = 0; k < count; k++) {
        totals->integrals[k] *= totals->scale;
        totals->sigmas[k] = fabs(totals->scale) * sigma_of_variance(totals->sigmas[k]);
    }
    return DRAPE_OK;
}

Quantity totals_area_quantity(const Totals *totals)
{
    static const char *const titles[MAX_AXES] = {"", "length", "area", "volume"};
    const Frame *frame = &header_of(totals)->frame;
    const int spatial = frame_spatial_axes(frame);
    const bool is_curved = ground_is_curved(&totals->basin.ground);
    Quantity area = {.name = "area"};
    string_copy(area.long_name, NAME_CAPACITY, titles[spatial]);
    string_copy(area.units, NAME_CAPACITY, is_curved ? "m2" : frame->axes[0].units);
    for (int a = is_curved ? 2 : 1; a < spatial; a++)
        units_multiply(area.units, NAME_CAPACITY, frame->axes[a].units);
    return area;
}

/* A scale changes the units to ones that only the user knows. */
static Quantity derived_quantity(const Totals *totals, const char *name)
{
    const Quantity measure = measure_quantity(&totals->product.measure, &header_of(totals)->frame);
    SCOPED(text_free) Text title = {0};
    text_add(&title, "%s of %s", name, measure.long_name);
    if (totals->scale != 1)
        text_add(&title, ", times %g", totals->scale);
    Quantity quantity = {0};
    string_copy(quantity.name, NAME_CAPACITY, name);
    string_copy(quantity.long_name, NAME_CAPACITY, text_string(&title));
    string_copy(quantity.units, NAME_CAPACITY, fabs(totals->scale) == 1 ? measure.units : "");
    return quantity;
}

Quantity totals_integral_quantity(const Totals *totals)
{
    Quantity integral = derived_quantity(totals, "integral");
    const Quantity area = totals_area_quantity(totals);
    units_multiply(integral.units, NAME_CAPACITY, area.units);
    return integral;
}

Quantity totals_mean_quantity(const Totals *totals)
{
    return derived_quantity(totals, "mean");
}

void totals_free(Totals *totals)
{
    spread_free(&totals->spread);
    restored_free(&totals->restored);
    basin_free(&totals->basin);
    matrix_free(&totals->lines);
    lattice_free(&totals->lattice);
    mask_free(&totals->mask);
    product_free(&totals->product);
    free(totals->areas);
    free(totals->integrals);
    free(totals->sigmas);
}
