#include "product/integrals.h"

#include "base/core/log.h"
#include "base/core/memory.h"

#include "geo/units.h"
#include "product/sum_integrals.h"
#include "simd/kernels.h"
#include "spline/basis.h"

static const double MOST_LINE_ENTRIES = 2e8;
static const double NOTABLE_CLIPPING = 1e-3;

static const ModelHeader *header_of(const Integrals *integrals)
{
    return integrals->product.header;
}

void integral_settings_free(IntegralSettings *settings)
{
    lattice_settings_free(&settings->lattice);
}

/* By default there are as many times as knots. A model without a time axis gets the one time 0. */
static Status choose_times(Integrals *integrals, const LatticeSettings *given)
{
    static const double no_time = 0;
    const ModelHeader *header = header_of(integrals);
    const int spatial = frame_spatial_axes(&header->frame);
    assert(spatial > 0 && given->first_axis == spatial);
    for (int a = 0; a < spatial; a++)
        integrals->bounds[a] = lattice_settings_bounds(given, header, a);
    integrals->times = &no_time;
    integrals->time_count = 1;
    if (!header->frame.timed)
        return DRAPE_OK;
    LatticeSettings settings = *given;
    if (settings.axes[spatial].nodes == NULL)
        settings.axes[spatial].count = axis_cells(&header->space.axes[spatial]) + 1;
    TRY(lattice_create(&integrals->lattice, header, &settings));
    integrals->times = integrals->lattice.nodes[spatial];
    integrals->time_count = integrals->lattice.box.high[spatial];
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

static Status make_lines(Integrals *integrals)
{
    const ModelHeader *header = header_of(integrals);
    const Measure *measure = &integrals->product.measure;
    const int time = header->space.count - 1;
    const Axis *axis = &header->space.axes[time];
    const int64_t size = header->space.timed ? axis->size : 1;
    if ((double)size * (double)integrals->time_count > MOST_LINE_ENTRIES)
        return REFUSE("this model takes at most %.0f times at once; ask for fewer",
                      floor(MOST_LINE_ENTRIES / (double)size));
    TRY(matrix_create(&integrals->lines, size, integrals->time_count));
    integrals->lines.data[0] = !header->space.timed;
    const Interval region = model_interval(header, time);
    for (int64_t k = 0; k < integrals->time_count && header->space.timed; k++) {
        TRY(model_require_inside(header, time, integrals->times[k]));
        add_line(axis, interval_admit(&region, integrals->times[k]), measure->orders[time], 1,
                 matrix_column(integrals->lines, k));
        if (measure->is_change)
            add_line(axis, measure->since, measure->orders[time], -1, matrix_column(integrals->lines, k));
    }
    TRY(ALLOCATE(integrals->integrals, integrals->time_count));
    return ALLOCATE(integrals->sigmas, integrals->time_count);
}

static Status add_whole_region(Integrals *integrals, const SettingLabel *region_label)
{
    const ModelHeader *header = header_of(integrals);
    const Interval *bounds = integrals->bounds;
    const Interval region[] = {model_interval(header, 0), model_interval(header, 1)};
    Shapes *shapes = &integrals->mask.shapes;
    for (int a = 0; a < 2 && mask_exists(&integrals->mask); a++) {
        if (bounds[a].low > region[a].low || bounds[a].high < region[a].high)
            return setting_blame(region_label, REFUSE("cannot cut the features of --mask; leave one out"));
    }
    if (mask_exists(&integrals->mask))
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
    return setting_blame(region_label, shape_repeat(shapes->items, region));
}

static void warn_of_clipping(const Integrals *integrals, const double *flat_areas)
{
    const Shapes *shapes = &integrals->mask.shapes;
    int count = 0;
    int worst = 0;
    double least = 1;
    for (int i = 0; i < shapes->names.count; i++) {
        const double share = shapes->items[i].area > 0 ? fmax(flat_areas[i], 0) / shapes->items[i].area : 0;
        count += share < 1 - NOTABLE_CLIPPING;
        worst = share < least ? i : worst;
        least = fmin(least, share);
    }
    if (count > 0 && frame_spatial_axes(&header_of(integrals)->frame) >= 2) {
        log_warning(
            "%d of %d features reach%s past the model, and only what is inside counts: %.1f %% of '%s'",
            count, shapes->names.count, count == 1 ? "es" : "", 100 * least, shapes->names.items[worst]);
    }
}

static Status find_areas(Integrals *integrals, const IntegralSettings *settings, int64_t *inside)
{
    const Comm *comm = integrals->product.comm;
    const Shapes *shapes = &integrals->mask.shapes;
    const int64_t count = shapes->names.count;
    const Measure plain = {0};
    TRY(comm_agree(comm, ALLOCATE(integrals->areas, 2 * count)));
    integrals->basin.measure = &plain;
    Status status = DRAPE_OK;
    for (int64_t i = 0; i < count && status == DRAPE_OK; i++) {
        status = basin_weigh(&integrals->basin, &shapes->items[i], 0);
        integrals->areas[i] = integrals->basin.area;
        integrals->areas[count + i] = integrals->basin.flat_area;
    }
    integrals->basin.measure = &integrals->product.measure;
    TRY(comm_agree(comm, status));
    comm_sum_all(comm, integrals->areas, 2 * count);
    for (int64_t i = 0; i < count; i++) {
        if (isnan(integrals->areas[i])) {
            return REFUSE(
                "'%s' reaches to where %s shows no ground; give a --mask that keeps 200 km from there",
                shapes->names.items[i], crs_title(&header_of(integrals)->frame.crs));
        }
        *inside += integrals->areas[i] > 0;
    }
    if (*inside == 0) {
        if (settings->mask.path)
            return mask_refuse_miss(&integrals->mask, header_of(integrals), "the model's region");
        return setting_blame(&settings->lattice.extent_label,
                             REFUSE("misses the model's region; 'drape info' shows that"));
    }
    warn_of_clipping(integrals, integrals->areas + count);
    return DRAPE_OK;
}

Status integrals_create(Integrals *integrals, const Comm *comm, const ModelFile *file,
                        const IntegralSettings *settings)
{
    *integrals = (Integrals){.scale = settings->scale};
    Product *product = &integrals->product;
    const bool is_sum = file->header.terms.count > 0;
    TRY(product_create(product, comm, file, &settings->product, USE_INTEGRALS));
    TRY(comm_agree(comm, choose_times(integrals, &settings->lattice)));
    TRY(comm_agree(comm, make_lines(integrals)));
    TRY(mask_read(&integrals->mask, comm, product->header, &settings->mask));
    TRY(comm_agree(comm, add_whole_region(integrals, &settings->lattice.extent_label)));
    TRY(product_prepare(product));
    TRY(comm_agree(comm,
                   basin_create(&integrals->basin, product->model, &product->measure, integrals->bounds)));
    int64_t inside = 0;
    TRY(find_areas(integrals, settings, &inside));
    if (!product->has_errors || is_sum)
        return DRAPE_OK;
    TRY(stored_system_create(&integrals->stored, &product->own));
    return functional_variance_create(&integrals->variance, &integrals->stored, &product->errors,
                                      integrals->lines, inside, product->measure.kind == MEASURE_LINEAR);
}

static Status integrate_layers(const Integrals *integrals)
{
    const Matrix lines = integrals->lines;
    const int64_t layer = box_volume(&integrals->basin.layer);
    SCOPED_MEMORY double *sums = NULL;
    TRY(ALLOCATE(sums, lines.rows));
    for (int64_t t = 0; t < lines.rows; t++)
        sums[t] = kernels_active()->dot(integrals->basin.weights,
                                        integrals->product.model->coefficients + t * layer, layer);
    matrix_multiply(1, lines, TRANSPOSED, matrix_of_vector(sums, lines.rows), AS_IS, 0,
                    matrix_of_vector(integrals->integrals, lines.columns));
    return DRAPE_OK;
}

static Status find_times_of_sum(const Integrals *integrals, const Shape *shape, int64_t first, int64_t count)
{
    Matrix lines = integrals->lines;
    lines.data = matrix_column(integrals->lines, first);
    lines.columns = count;
    const SumIntegrals sum = {integrals->product.model, &integrals->product.measure, integrals->bounds,
                              integrals->times + first, lines};
    return sum_integrals_find(&sum, shape, integrals->integrals + first, integrals->sigmas + first);
}

/* For some times that share their weights. */
static Status find_times(Integrals *integrals, const Shape *shape, int64_t first, int64_t count)
{
    const Comm *comm = integrals->product.comm;
    if (header_of(integrals)->terms.count > 0)
        return find_times_of_sum(integrals, shape, first, count);
    const Interval region = model_interval(header_of(integrals), header_of(integrals)->space.count - 1);
    TRY(comm_agree(comm,
                   basin_weigh(&integrals->basin, shape, interval_admit(&region, integrals->times[first]))));
    integrals->integrals[first] = integrals->basin.total;
    if (integrals->product.measure.kind == MEASURE_LINEAR)
        TRY(comm_agree(comm, integrate_layers(integrals)));
    if (!integrals->product.has_errors)
        return DRAPE_OK;
    TRY(functional_variance_set_weights(&integrals->variance, &integrals->basin.layer,
                                        integrals->basin.weights));
    return functional_variance_find(&integrals->variance, first, count, integrals->sigmas + first);
}

Status integrals_find(Integrals *integrals, int feature)
{
    const int64_t count = integrals->time_count;
    const int64_t together = integrals->product.measure.kind == MEASURE_LINEAR ? count : 1;
    for (int64_t k = 0; k < count; k++)
        integrals->integrals[k] = integrals->sigmas[k] = 0;
    for (int64_t k = 0; k < count && integrals->areas[feature] > 0; k += together)
        TRY(find_times(integrals, &integrals->mask.shapes.items[feature], k, together));
    comm_sum_all(integrals->product.comm, integrals->integrals, count);
    for (int64_t k = 0; k < count; k++) {
        integrals->integrals[k] *= integrals->scale;
        integrals->sigmas[k] = fabs(integrals->scale) * sigma_of_variance(integrals->sigmas[k]);
    }
    return DRAPE_OK;
}

Quantity integrals_area_quantity(const Integrals *integrals)
{
    static const char *const titles[MAX_AXES] = {"", "length", "area", "volume"};
    const Frame *frame = &header_of(integrals)->frame;
    const int spatial = frame_spatial_axes(frame);
    const bool is_curved = ground_is_curved(&integrals->basin.ground);
    Quantity area = {.name = "area"};
    string_copy(area.long_name, NAME_CAPACITY, titles[spatial]);
    string_copy(area.units, NAME_CAPACITY, is_curved ? "m2" : frame->axes[0].units);
    for (int a = is_curved ? 2 : 1; a < spatial; a++)
        units_multiply(area.units, NAME_CAPACITY, frame->axes[a].units);
    return area;
}

/* A scale changes the units to ones that only the user knows. */
static Quantity derived_quantity(const Integrals *integrals, const char *name)
{
    const Quantity measure = measure_quantity(&integrals->product.measure, &header_of(integrals)->frame);
    SCOPED(text_free) Text title = {0};
    text_add(&title, "%s of %s", name, measure.long_name);
    if (integrals->scale != 1)
        text_add(&title, ", times %g", integrals->scale);
    Quantity quantity = {0};
    string_copy(quantity.name, NAME_CAPACITY, name);
    string_copy(quantity.long_name, NAME_CAPACITY, text_string(&title));
    string_copy(quantity.units, NAME_CAPACITY, fabs(integrals->scale) == 1 ? measure.units : "");
    return quantity;
}

Quantity integrals_integral_quantity(const Integrals *integrals)
{
    Quantity integral = derived_quantity(integrals, "integral");
    const Quantity area = integrals_area_quantity(integrals);
    units_multiply(integral.units, NAME_CAPACITY, area.units);
    return integral;
}

Quantity integrals_mean_quantity(const Integrals *integrals)
{
    return derived_quantity(integrals, "mean");
}

void integrals_free(Integrals *integrals)
{
    functional_variance_free(&integrals->variance);
    stored_system_free(&integrals->stored);
    basin_free(&integrals->basin);
    matrix_free(&integrals->lines);
    lattice_free(&integrals->lattice);
    mask_free(&integrals->mask);
    product_free(&integrals->product);
    free(integrals->areas);
    free(integrals->integrals);
    free(integrals->sigmas);
}
