#include "product/measure.h"

#include "geo/height.h"
#include "geo/reference_label.h"
#include "model/sum_values.h"

#include <string.h>

static const double DEGREES = 180 / M_PI;

Status measure_create_tilt(Measure *measure, MeasureKind kind, const Frame *frame)
{
    *measure = (Measure){.kind = kind};
    if (frame_spatial_axes(frame) < (measure->kind == MEASURE_SLOPE ? 1 : 2))
        return REFUSE("needs a model with the %s; name an axis",
                      measure->kind == MEASURE_SLOPE ? "axis x" : "axes x and y");
    measure->ground = ground_of(frame);
    const double metres = length_unit_metres(frame->value.units);
    const bool in_degrees = measure->ground.latitude_axis != NO_LATITUDE;
    measure->is_angle = metres > 0 || frame->value.units[0] == '\0';
    if (in_degrees || (measure->ground.unit_metres > 0 && frame->value.units[0] != '\0'))
        measure->value_metres = metres > 0 ? metres : 1;
    return DRAPE_OK;
}

/* A standard name holds only for values that have their reference back. */
static Quantity linear_quantity(const Measure *measure, const Frame *frame)
{
    Frame shown = *frame;
    if (measure->reference || measure->kind == MEASURE_AMPLITUDE)
        reference_label_remove(&shown.value);
    else if (reference_label_find(&frame->value)[0] != '\0')
        shown.value.standard_name[0] = '\0';
    return frame_derivative_quantity(&shown, measure->orders);
}

Quantity measure_quantity(const Measure *measure, const Frame *frame)
{
    Quantity quantity = linear_quantity(measure, frame);
    SCOPED(text_free) Text title = {0};
    SCOPED(text_free) Text units = {0};
    if (measure->is_change) {
        const bool says_so = strncmp(quantity.long_name, "change ", 7) == 0;
        text_add(&title, "%s%s since %s", says_so ? "" : "change of ", quantity.long_name,
                 measure->since_text);
    } else if (measure->kind == MEASURE_AMPLITUDE) {
        text_add(&title, "seasonal amplitude of %s", quantity.long_name);
    } else if (measure_is_tilt(measure)) {
        text_add(&title, "%s of %s", measure->kind == MEASURE_SLOPE ? "slope" : "aspect", quantity.long_name);
        if (measure->is_angle || measure->kind == MEASURE_ASPECT)
            text_add(&units, "degree");
        else if (measure->value_metres > 0)
            text_add(&units, "%s m-1", quantity.units);
        string_copy(quantity.units, NAME_CAPACITY, text_string(&units));
    } else {
        return quantity;
    }
    string_copy(quantity.long_name, NAME_CAPACITY, text_string(&title));
    quantity.standard_name[0] = '\0';
    quantity.direction = DIRECTION_UNSTATED;
    return quantity;
}

bool measure_feels_offset(const Measure *measure, const ModelHeader *header)
{
    const int *orders = measure->orders;
    return measure->kind == MEASURE_LINEAR && !measure->is_change &&
           orders[0] + orders[1] + orders[2] + orders[3] == 0 &&
           (header->terms.count == 0 || model_header_selects(header, terms_lead(&header->terms)));
}

Crs measure_system(const Measure *measure, const ModelHeader *header)
{
    const Frame *frame = &header->frame;
    const bool is_whole = measure->reference || reference_label_find(&frame->value)[0] == '\0';
    Crs crs = frame->crs;
    if (frame_height_column(frame) == frame->count && !(is_whole && measure_feels_offset(measure, header)))
        crs.vertical = (Vertical){0};
    return crs;
}

Tilt measure_tilt(const Measure *measure, const Model *model, const double *point)
{
    double scales[2] = {0};
    double rises[2] = {0};
    double metres[2];
    double reference[2] = {0};
    ground_lengths(&measure->ground, point, metres);
    if (measure->reference)
        grid_surface_gradient(measure->reference, point, reference);
    for (int a = 0; a < min64(space_spatial_axes(&model->header.space), 2); a++) {
        int orders[MAX_AXES] = {0};
        orders[a] = 1;
        scales[a] = measure->value_metres > 0 ? measure->value_metres / metres[a] : 1;
        rises[a] = scales[a] * (model_value_at(model, point, orders) + reference[a]);
    }
    const double size = hypot(rises[0], rises[1]);
    if (measure->kind == MEASURE_ASPECT) {
        const int east = measure->ground.latitude_axis == 0;
        const double turn = (east == 0 ? 1 : -1) * DEGREES / (size * size);
        const double bearing =
            size > 0 ? fmod(180 + DEGREES * atan2(rises[east], rises[1 - east]), 360) : (double)NAN;
        return (Tilt){bearing, {turn * rises[1] * scales[0], -turn * rises[0] * scales[1]}};
    }
    const double steepening = measure->is_angle ? DEGREES / (1 + size * size) : 1;
    return (Tilt){measure->is_angle ? DEGREES * atan(size) : size,
                  {steepening * scales[0] * (size > 0 ? rises[0] / size : 1),
                   steepening * scales[1] * (size > 0 ? rises[1] / size : 0)}};
}

/* The reference depends on x and y alone, so it drops out of a change and of other derivatives. */
static double reference_share(const Measure *measure, const double *point)
{
    const int *orders = measure->orders;
    assert(orders[0] + orders[1] <= 1);
    if (measure->is_change || orders[2] + orders[3] > 0)
        return isnan(grid_surface_value(measure->reference, point)) ? (double)NAN : 0;
    if (orders[0] + orders[1] == 0)
        return grid_surface_value(measure->reference, point);
    double gradient[2];
    grid_surface_gradient(measure->reference, point, gradient);
    return gradient[orders[1]];
}

static double linear_value(const Measure *measure, const Model *model, const double *point)
{
    const double value = model_value_at(model, point, measure->orders);
    if (!measure->is_change)
        return value;
    const int time = model->header.space.count - 1;
    double then[MAX_AXES];
    memcpy(then, point, (size_t)time * sizeof *point);
    then[time] = measure->since;
    return value - model_value_at(model, then, measure->orders);
}

double measure_value(const Measure *measure, const Model *model, const double *point)
{
    if (measure_is_tilt(measure))
        return measure_tilt(measure, model, point).value;
    if (measure->kind == MEASURE_AMPLITUDE)
        return sum_amplitude_at(model, point).value;
    const double value = linear_value(measure, model, point);
    return measure->reference ? value + reference_share(measure, point) : value;
}
