#include "product/product.h"

#include "base/core/log.h"
#include "base/core/memory.h"
#include "model/sum_values.h"

#include <inttypes.h>
#include <jansson.h>

static const double NOTABLE_INACCURACY = 0.05;

static Sampling stored_sampling(const ModelHeader *header)
{
    json_t *statistics = json_loads(text_string(&header->statistics), 0, NULL);
    const json_t *errors = json_object_get(statistics, "errors");
    const Sampling sampling = {json_integer_value(json_object_get(errors, "samples")),
                               json_number_value(json_object_get(errors, "accuracy"))};
    json_decref(statistics);
    return sampling;
}

static bool is_sum(const Product *product)
{
    return product->header->terms.count > 0;
}

/* Whether the covariance of the values or their derivatives must be found anew. */
static bool replaces_covariance(const Product *product)
{
    return product->measure.is_change ||
           (product->errors.method == ERRORS_EXACT && product->sampling.samples > 0);
}

static bool needs_twist(const Product *product)
{
    return measure_is_tilt(&product->measure) && space_spatial_axes(&product->header->space) >= 2;
}

static bool needs_equations(const Product *product)
{
    if (is_sum(product))
        return false;
    return product->use == USE_INTEGRALS || replaces_covariance(product) || needs_twist(product);
}

static Status refuse_errors(const ModelFile *file)
{
    const char *path = file->file.path;
    if (file->has_covariance)
        return REFUSE("%s is from an earlier drape, and lacks what these errors need; fit it again", path);
    return REFUSE(
        "%s has no errors; fit it again without --errors none, and with --noise if it has no redundancy",
        path);
}

/* A sum keeps no equations, so its errors are those that the fit stored. Of its lead term, only one
 * derivative at one place is exact. */
static Status check_errors_of_sum(Product *product, const ProductSettings *settings)
{
    const Measure *measure = &product->measure;
    const Terms *terms = &product->header->terms;
    const bool lead_cancels = terms->has_surface && (measure->is_change || measure->orders[2] > 0);
    const bool is_one_derivative =
        product->use != USE_INTEGRALS && measure->kind == MEASURE_LINEAR && !measure->is_change;
    const bool samples_lead =
        model_header_selects(product->header, terms_lead(terms)) && !lead_cancels && !is_one_derivative;
    double local = 0;
    ncfile_numbers(product->file->file.id, NC_GLOBAL, "local_samples", &local, 1);
    if (samples_lead)
        product->sampling = (Sampling){(int64_t)local, 1.96 / sqrt(2 * local)};
    if (product->sampling.samples == 0 || settings->errors.method != ERRORS_EXACT)
        return DRAPE_OK;
    return setting_blame(&settings->errors_label,
                         REFUSE("%s is a sum of terms, and has only sampled errors for this; leave the "
                                "option out, or fit with more --samples",
                                product->file->file.path));
}

static Status choose_errors(Product *product, const ProductSettings *settings)
{
    const ModelFile *file = product->file;
    const ErrorMethod method = settings->errors.method;
    const bool are_possible =
        file->has_covariance && (!needs_equations(product) || precision_is_in(&file->file));
    product->has_errors = are_possible && method != ERRORS_NONE;
    if (!are_possible && (method == ERRORS_EXACT || method == ERRORS_SAMPLED))
        return setting_blame(&settings->errors_label, refuse_errors(file));
    if (!are_possible && method == ERRORS_AUTO && file->has_covariance) {
        log_warning(
            "%s is from an earlier drape, and lacks what these errors need, so there are none; fit it again",
            file->file.path);
    }
    if (settings->needs_errors && method == ERRORS_NONE)
        return setting_blame(&settings->needs_errors_label,
                             REFUSE("needs the errors; leave out --errors none"));
    if (settings->needs_errors && !are_possible)
        return setting_blame(&settings->needs_errors_label, refuse_errors(file));
    if (product->has_errors && is_sum(product))
        return check_errors_of_sum(product, settings);
    if (!product->has_errors || product->use == USE_INTEGRALS)
        product->sampling = (Sampling){0};
    return DRAPE_OK;
}

Status product_create(Product *product, const Comm *comm, const ModelFile *file,
                      const ProductSettings *settings, ProductUse use)
{
    assert(!file->header.space.is_curve);
    *product = (Product){.comm = comm,
                         .use = use,
                         .file = file,
                         .header = &file->header,
                         .measure = settings->measure,
                         .errors = settings->errors,
                         .sampling = stored_sampling(&file->header)};
    TRY(choose_errors(product, settings));
    return intervals_create(&product->intervals, &file->header, &settings->intervals);
}

Product product_of_model(const Model *model)
{
    return (Product){.comm = &model->comm,
                     .header = &model->header,
                     .has_errors = model_has_errors(model),
                     .model = model};
}

static Status derive_covariances(Product *product)
{
    Model *model = &product->own;
    const Measure *measure = &product->measure;
    const int time = model->header.space.count - 1;
    SCOPED(stored_system_free) StoredSystem stored = {0};
    SCOPED(change_since_free) ChangeSince since = {0};
    const bool is_sampled = product->errors.method != ERRORS_EXACT && model->precision.random_rhs.count > 0 &&
                            (measure->is_change || product->sampling.samples > 0);
    DerivedCovariance derived = {&product->errors, measure->is_change ? &since : NULL, false, is_sampled};
    TRY(stored_system_create(&stored, model));
    if (measure->is_change)
        TRY(comm_agree(&model->comm, change_since_create(&since, &model->header.space.axes[time],
                                                         measure->since, measure->orders[time])));
    if (replaces_covariance(product)) {
        product->sampling = (Sampling){0};
        TRY(derived_covariance_find(&derived, &stored, &model->covariance, &product->sampling));
    }
    derived.is_twisted = true;
    return needs_twist(product)
               ? derived_covariance_find(&derived, &stored, &product->twist, &product->sampling)
               : DRAPE_OK;
}

static Status load_model(Product *product)
{
    const bool derives = product->has_errors && needs_equations(product);
    const bool keeps = product->has_errors && product->use != USE_INTEGRALS && !replaces_covariance(product);
    /* A change needs whole time lines, so each rank takes all of a model that is one line. */
    const bool is_alone = product->measure.is_change && product->header->space.count == 1;
    comm_create(&product->own.comm, is_alone ? MPI_COMM_SELF : product->comm->mpi);
    product->model = &product->own;
    TRY(model_read_parts(&product->own, product->file->file.path,
                         (derives ? PART_EQUATIONS : 0) | (keeps ? PART_COVARIANCE : 0)));
    if (!derives || product->use == USE_INTEGRALS)
        return DRAPE_OK;
    TRY(derive_covariances(product));
    precision_free(&product->own.precision);
    return DRAPE_OK;
}

static Status load_sum(Product *product)
{
    comm_create(&product->own.comm, product->comm->mpi);
    product->model = &product->own;
    TRY(model_read_parts(&product->own, product->file->file.path, product->has_errors ? PART_COVARIANCE : 0));
    product->own.header.selected_terms = product->header->selected_terms;
    return product->header->space.timed ? DRAPE_OK : model_header_drop_time(&product->own.header);
}

/* Ground that is many times higher than wide lies, in all likelihood, over longitudes and latitudes. */
static void warn_of_unnamed_degrees(const Product *product)
{
    static const double steepest = 5;
    const Measure *measure = &product->measure;
    const Space *space = &product->model->header.space;
    const Axis *x = &space->axes[0];
    const Axis *y = &space->axes[1];
    if (!measure_is_tilt(measure) || !measure->is_angle || measure->ground.unit_metres > 0 ||
        measure->ground.latitude_axis != NO_LATITUDE || space_spatial_axes(space) < 2)
        return;
    const double width = fmax(x->high - x->low, y->high - y->low);
    const bool is_local = fabs(x->low) + fabs(y->low) < width / 4;
    if (is_local || x->low < -180 || x->high > 360 || y->low < -90 || y->high > 90)
        return;
    const ModelTerm lead =
        model_term(product->model, is_sum(product) ? terms_lead(&product->model->header.terms) : 0);
    double low = INFINITY;
    double high = -INFINITY;
    for (int64_t i = 0; i < box_volume(&lead.box); i++) {
        low = fmin(low, lead.coefficients[i]);
        high = fmax(high, lead.coefficients[i]);
    }
    if (comm_max(product->comm, high) - comm_min(product->comm, low) > steepest * width)
        log_warning("x and y may be degrees, and slopes take them for the unit of the values; if they are, "
                    "fit with --crs EPSG:4326");
}

Status product_prepare(Product *product)
{
    const bool is_plain = product->measure.kind == MEASURE_LINEAR && !product->measure.reference &&
                          !replaces_covariance(product) && !is_sum(product);
    if (product->model || (product->use == USE_LATTICES && is_plain))
        return DRAPE_OK;
    TRY(comm_agree(product->comm, is_sum(product) ? load_sum(product) : load_model(product)));
    warn_of_unnamed_degrees(product);
    return DRAPE_OK;
}

static double ask_value(const void *context, const double *point)
{
    const Product *product = context;
    return measure_value(&product->measure, product->model, point);
}

static double tilt_variance(const Product *product, const double *point)
{
    const Space *space = &product->model->header.space;
    const Covariance *covariance = &product->model->covariance;
    const Tilt tilt = measure_tilt(&product->measure, product->model, point);
    const double x = tilt.by[0] * tilt.by[0] * covariance_at(covariance, space, point, (int[MAX_AXES]){1});
    if (product->twist.entries == NULL)
        return x;
    const double y = tilt.by[1] * tilt.by[1] * covariance_at(covariance, space, point, (int[MAX_AXES]){0, 1});
    const double both =
        tilt.by[0] * tilt.by[1] * covariance_of_gradient(covariance, &product->twist, space, point);
    /* Sampling can take a correlation past 1. */
    return x + y + 2 * copysign(fmin(fabs(both), sigma_of_variance(x * y)), both);
}

static double amplitude_variance(const Product *product, const double *point)
{
    static const int no_orders[MAX_AXES] = {0};
    const Amplitude amplitude = sum_amplitude_at(product->model, point);
    PointFunctional functional = point_derivative(point, no_orders);
    functional.multipliers = amplitude.by;
    return sum_variance_at(product->model, &functional);
}

static double sum_variance(const Product *product, const double *point)
{
    const Measure *measure = &product->measure;
    PointFunctional functional = point_derivative(point, measure->orders);
    const double then[MAX_AXES] = {point[0], point[1], measure->since};
    const int by_axis[2][MAX_AXES] = {{1}, {0, 1}};
    if (measure_is_tilt(measure)) {
        const Tilt tilt = measure_tilt(measure, product->model, point);
        functional =
            (PointFunctional){2, {tilt.by[0], tilt.by[1]}, {point, point}, {by_axis[0], by_axis[1]}, NULL};
    } else if (measure->is_change) {
        functional = (PointFunctional){2, {1, -1}, {point, then}, {measure->orders, measure->orders}, NULL};
    }
    return sum_variance_at(product->model, &functional);
}

static double ask_sigma(const void *context, const double *point)
{
    const Product *product = context;
    const Model *model = product->model;
    const Measure *measure = &product->measure;
    /* What rounding leaves of the variance there would show in its root. */
    if (measure->is_change && point[model->header.space.count - 1] == measure->since)
        return 0;
    if (measure->kind == MEASURE_AMPLITUDE)
        return sigma_of_variance(amplitude_variance(product, point));
    if (is_sum(product))
        return sigma_of_variance(sum_variance(product, point));
    if (measure_is_tilt(measure))
        return sigma_of_variance(tilt_variance(product, point));
    return sigma_of_variance(covariance_at(&model->covariance, &model->header.space, point, measure->orders));
}

Status product_at_points(const Product *product, int64_t count, const double *const *coordinates,
                         double *values, double *sigmas)
{
    const Questions questions = {product, {ask_value, product->has_errors ? ask_sigma : NULL}};
    const GridSurface *reference = product->measure.reference;
    TRY(comm_agree(product->comm,
                   model_ask(product->model, &questions, count, coordinates, (double *[]){values, sigmas})));
    if (reference == NULL)
        return DRAPE_OK;
    for (int64_t i = 0; i < count && product->has_errors; i++)
        if (isnan(values[i]))
            sigmas[i] = NAN;
    return comm_agree(product->comm, reference->status);
}

Status product_check_reference(const Product *product)
{
    const GridSurface *reference = product->measure.reference;
    return reference ? grid_surface_check_coverage(reference) : DRAPE_OK;
}

static Status make_room(Product *product, int64_t count, LatticeValues *layers)
{
    TRY(RESERVE(product->coordinates, product->capacity, MAX_AXES * count));
    TRY(RESERVE(layers[LAYER_VALUE].values, layers[LAYER_VALUE].capacity, count));
    return RESERVE(layers[LAYER_SIGMA].values, layers[LAYER_SIGMA].capacity, count);
}

Status product_on_lattice(Product *product, const Lattice *lattice, const Box *piece, LatticeValues *layers)
{
    if (product->model == NULL) {
        for (Layer layer = LAYER_VALUE; layer <= (product->has_errors ? LAYER_SIGMA : LAYER_VALUE); layer++)
            TRY(comm_agree(product->comm, lattice_evaluate(lattice, piece, product->file, layer,
                                                           product->measure.orders, &layers[layer])));
        return DRAPE_OK;
    }
    const double *coordinates[MAX_AXES] = {0};
    TRY(comm_agree(product->comm, make_room(product, box_volume(piece), layers)));
    lattice_list_nodes(lattice, piece, product->coordinates, coordinates);
    return product_at_points(product, box_volume(piece), coordinates, layers[LAYER_VALUE].values,
                             layers[LAYER_SIGMA].values);
}

void sampling_describe(const Sampling *sampling, Text *text)
{
    if (sampling->samples > 0)
        text_add(text, "sampled %" PRId64 " times, within %.1f %% at 95 %% of places", sampling->samples,
                 100 * sampling->accuracy);
}

void sampling_announce(const Sampling *sampling, bool has_summary)
{
    SCOPED(text_free) Text remark = {0};
    sampling_describe(sampling, &remark);
    if (sampling->samples > 0 && has_summary)
        log_summary("errors        %s", text_string(&remark));
    else if (sampling->accuracy > NOTABLE_INACCURACY)
        log_warning("the errors are %s", text_string(&remark));
}

void product_free(Product *product)
{
    model_free(&product->own);
    covariance_free(&product->twist);
    memory_release(&product->coordinates);
}
