#include "product/measure.h"

#include <string.h>

static const double DEGREES = 180 / M_PI;

static Status parse_tilt(Measure *measure, const Frame *frame)
{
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

static Status parse_derivative(Measure *measure, const Frame *frame, const Options *options)
{
    const char *text = option_text(options, OPTION_DERIVATIVE);
    if (text == NULL || !string_is_one_of(text, "slope|aspect") ||
        frame_find_axis(frame, text, &(int){0}) == DRAPE_OK)
        return option_blame(options, OPTION_DERIVATIVE, frame_parse_derivative(frame, text, measure->orders));
    measure->kind = string_is_one_of(text, "slope") ? MEASURE_SLOPE : MEASURE_ASPECT;
    return option_blame(options, OPTION_DERIVATIVE, parse_tilt(measure, frame));
}

static Status parse_since(Measure *measure, const ModelHeader *header, const char *text)
{
    const int time = header->frame.count - 1;
    if (!header->frame.timed)
        return REFUSE("the model has no time axis; 'drape diff' compares two models");
    if (measure->kind != MEASURE_LINEAR)
        return REFUSE("does not go with a slope or an aspect; use --derivative x or y");
    if (measure->orders[time] > 0 && header->space.axes[time].periodic)
        return REFUSE("does not go with --derivative time on a periodic time axis; leave one out");
    TRY(frame_parse_position(&header->frame, time, text, &measure->since));
    TRY(model_require_inside(header, time, measure->since));
    const Interval region = model_interval(header, time);
    measure->since = interval_admit(&region, measure->since);
    measure->since_text = text;
    measure->is_change = true;
    return DRAPE_OK;
}

Status measure_parse(Measure *measure, const ModelHeader *header, const Options *options)
{
    const char *since = option_text(options, OPTION_SINCE);
    *measure = (Measure){0};
    TRY(parse_derivative(measure, &header->frame, options));
    return since ? option_blame(options, OPTION_SINCE, parse_since(measure, header, since)) : DRAPE_OK;
}

Quantity measure_quantity(const Measure *measure, const Frame *frame)
{
    Quantity quantity = frame_derivative_quantity(frame, measure->orders);
    SCOPED(text_free) Text title = {0};
    SCOPED(text_free) Text units = {0};
    if (measure->is_change) {
        const bool says_so = strncmp(quantity.long_name, "change ", 7) == 0;
        text_add(&title, "%s%s since %s", says_so ? "" : "change of ", quantity.long_name,
                 measure->since_text);
    } else if (measure->kind != MEASURE_LINEAR) {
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
    return quantity;
}

static double spline_at(const Model *model, const double *point, const int *orders)
{
    return space_evaluate(&model->header.space, &model->box, model->coefficients, point, orders);
}

Tilt measure_tilt(const Measure *measure, const Model *model, const double *point)
{
    double scales[2] = {0};
    double rises[2] = {0};
    double metres[2];
    ground_lengths(&measure->ground, point, metres);
    for (int a = 0; a < min64(space_spatial_axes(&model->header.space), 2); a++) {
        int orders[MAX_AXES] = {0};
        orders[a] = 1;
        scales[a] = measure->value_metres > 0 ? measure->value_metres / metres[a] : 1;
        rises[a] = scales[a] * spline_at(model, point, orders);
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

double measure_value(const Measure *measure, const Model *model, const double *point)
{
    if (measure->kind != MEASURE_LINEAR)
        return measure_tilt(measure, model, point).value;
    const double value = spline_at(model, point, measure->orders);
    if (!measure->is_change)
        return value;
    const int time = model->header.space.count - 1;
    double then[MAX_AXES];
    memcpy(then, point, (size_t)time * sizeof *point);
    then[time] = measure->since;
    return value - spline_at(model, then, measure->orders);
}
