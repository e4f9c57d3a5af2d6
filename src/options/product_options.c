#include "options/product_options.h"

#include "base/core/number.h"
#include "options/lattice_options.h"
#include "options/term_options.h"

#include <string.h>

static const double DEFAULT_TOLERANCE = 1e-2;
static const double DEFAULT_ALPHA = 0.01;
static const double METRES_PER_DEGREE = 111195;

/* An axis that is called slope or aspect wins over the measure of that name. */
static Status parse_derivative(Measure *measure, const Frame *frame, const Options *options)
{
    const char *text = option_text(options, OPTION_DERIVATIVE);
    if (term_options_ask_for_amplitude(options, frame)) {
        measure->kind = MEASURE_AMPLITUDE;
        return DRAPE_OK;
    }
    if (text == NULL || !string_is_one_of(text, "slope|aspect") ||
        frame_find_axis(frame, text, &(int){0}) == DRAPE_OK)
        return option_blame(options, OPTION_DERIVATIVE, frame_parse_derivative(frame, text, measure->orders));
    const MeasureKind kind = string_is_one_of(text, "slope") ? MEASURE_SLOPE : MEASURE_ASPECT;
    return option_blame(options, OPTION_DERIVATIVE, measure_create_tilt(measure, kind, frame));
}

static Status parse_since(Measure *measure, const ModelHeader *header, const char *text)
{
    const int time = header->frame.count - 1;
    if (!header->frame.timed && header->terms.count > 0 && header->terms.items[0].space.timed)
        return REFUSE("what is asked for does not change with time; leave it out, or choose other --terms");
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

static Status parse_errors(ErrorSettings *errors, const Options *options)
{
    int method = ERRORS_AUTO;
    int solver = METHOD_AUTO;
    double tolerance = DEFAULT_TOLERANCE;
    TRY(option_choice(options, OPTION_ERRORS, &method));
    TRY(option_choice(options, OPTION_SOLVER, &solver));
    TRY(option_positive(options, OPTION_TOLERANCE, &tolerance));
    if (tolerance >= 1)
        return option_blame(options, OPTION_TOLERANCE, REFUSE("give a number below 1, such as 0.001"));
    *errors = (ErrorSettings){(ErrorMethod)method, (Method)solver, tolerance};
    return DRAPE_OK;
}

void product_settings_need_errors(ProductSettings *settings, const Options *options, Option option)
{
    if (settings->needs_errors)
        return;
    settings->needs_errors = true;
    settings->needs_errors_label = option_label(options, option);
}

static bool is_plain_value(const Measure *measure)
{
    for (int a = 0; a < MAX_AXES; a++)
        if (measure->orders[a] > 0)
            return false;
    return measure->kind == MEASURE_LINEAR && !measure->is_change;
}

static Status parse_intervals(ProductSettings *settings, const Options *options)
{
    IntervalSettings *intervals = &settings->intervals;
    intervals->predicts = option_switch(options, OPTION_PREDICTION);
    intervals->prediction_label = option_label(options, OPTION_PREDICTION);
    if (intervals->predicts && (!is_plain_value(&settings->measure) || option_given(options, OPTION_TERMS))) {
        return option_blame(options, OPTION_PREDICTION,
                            REFUSE("is for what is observed; leave out --derivative, --since and --terms"));
    }
    if (intervals->predicts)
        product_settings_need_errors(settings, options, OPTION_PREDICTION);
    const char *level = option_text(options, OPTION_CONFIDENCE);
    if (level == NULL)
        return DRAPE_OK;
    if (!number_parse(level, &intervals->confidence) ||
        !(intervals->confidence > 0 && intervals->confidence < 1))
        return option_blame(options, OPTION_CONFIDENCE,
                            REFUSE("is a probability; give one between 0 and 1, such as 0.95"));
    product_settings_need_errors(settings, options, OPTION_CONFIDENCE);
    return DRAPE_OK;
}

Status product_settings_parse(ProductSettings *settings, const ModelHeader *header, const Options *options)
{
    *settings = (ProductSettings){.errors_are_chosen = option_given(options, OPTION_ERRORS),
                                  .errors_label = option_label(options, OPTION_ERRORS)};
    TRY(parse_derivative(&settings->measure, &header->frame, options));
    const char *since = option_text(options, OPTION_SINCE);
    if (since)
        TRY(option_blame(options, OPTION_SINCE, parse_since(&settings->measure, header, since)));
    if (option_given(options, OPTION_MAX_SIGMA))
        product_settings_need_errors(settings, options, OPTION_MAX_SIGMA);
    if (option_given(options, OPTION_ALPHA))
        product_settings_need_errors(settings, options, OPTION_ALPHA);
    TRY(parse_intervals(settings, options));
    return parse_errors(&settings->errors, options);
}

static Status parse_mask(MaskSettings *mask, const Frame *frame, const Options *options)
{
    *mask = (MaskSettings){.path = option_text(options, OPTION_MASK),
                           .name_field = option_text(options, OPTION_MASK_NAME),
                           .crs = option_text(options, OPTION_MASK_CRS),
                           .label = option_label(options, OPTION_MASK),
                           .crs_label = option_label(options, OPTION_MASK_CRS)};
    if (mask->path == NULL && (mask->crs || mask->name_field))
        return option_blame(options, mask->crs ? OPTION_MASK_CRS : OPTION_MASK_NAME,
                            REFUSE("describes a mask; add --mask FILE"));
    if (mask->path && frame_spatial_axes(frame) < 2)
        return option_blame(options, OPTION_MASK,
                            REFUSE("needs a model with the axes x and y; use --region"));
    return DRAPE_OK;
}

/* A plain number is in the units of the first axis, and one with a unit of length is converted to them. */
static Status parse_distance(const Frame *frame, const char *text, double *distance)
{
    const Ground ground = ground_of(frame);
    if (ground.latitude_axis == 0)
        return REFUSE("needs a model whose first axis is the longitude; fit it with --coords lon,lat");
    const char *unit = number_scan(text, '.', distance);
    double metres = 0;
    if (unit && !frame_is_time(frame, 0))
        metres = length_unit_metres(unit + strspn(unit, " "));
    if (metres == 0)
        return frame_parse_length(frame, 0, text, distance);
    const double axis_metres = ground.latitude_axis == 1 ? METRES_PER_DEGREE : ground.unit_metres;
    if (axis_metres == 0)
        return REFUSE("the model's axes have no known unit; give a plain number");
    *distance *= metres / axis_metres;
    if (!(*distance > 0))
        return REFUSE("is not above 0; give a positive distance");
    return DRAPE_OK;
}

Status field_settings_parse(FieldSettings *settings, const ModelFile *files, int count,
                            const Options *options)
{
    *settings = (FieldSettings){.max_distance_label = option_label(options, OPTION_MAX_DISTANCE),
                                .max_sigma = INFINITY,
                                .alpha = DEFAULT_ALPHA,
                                .ignores_datums = option_switch(options, OPTION_ANY_DATUM)};
    const char *distance = option_text(options, OPTION_MAX_DISTANCE);
    for (int k = 0; k < count; k++) {
        const ModelHeader *header = &files[k].header;
        TRY(product_settings_parse(&settings->products[k], header, options));
        if (distance)
            TRY(option_blame(options, OPTION_MAX_DISTANCE,
                             parse_distance(&header->frame, distance, &settings->max_distances[k])));
    }
    TRY(option_positive(options, OPTION_MAX_SIGMA, &settings->max_sigma));
    TRY(option_positive(options, OPTION_ALPHA, &settings->alpha));
    if (settings->alpha >= 1)
        return option_blame(options, OPTION_ALPHA,
                            REFUSE("is a probability; give one below 1, such as 0.01"));
    return parse_mask(&settings->mask, &files[0].header.frame, options);
}

static Status check_integrable(const ModelFile *file, MeasureKind kind, const Options *options)
{
    const int spatial = frame_spatial_axes(&file->header.frame);
    if (spatial == 0) {
        return REFUSE(
            "%s: has only a time axis, so there is nothing to integrate over; 'drape grid' gives its values",
            file->file.path);
    }
    if (kind == MEASURE_ASPECT)
        return option_blame(options, OPTION_DERIVATIVE,
                            REFUSE("bearings do not add up; integrate the derivatives by x and y"));
    if (kind == MEASURE_AMPLITUDE) {
        return option_blame(
            options, OPTION_DERIVATIVE,
            REFUSE("amplitudes of different phase do not add up; integrate --terms season over a year"));
    }
    if (kind == MEASURE_SLOPE && spatial != 2)
        return option_blame(options, OPTION_DERIVATIVE,
                            REFUSE("is integrated over the axes x and y only; name an axis"));
    return DRAPE_OK;
}

Status integral_settings_parse(IntegralSettings *settings, const ModelFile *file, const Options *options)
{
    const ModelHeader *header = &file->header;
    *settings = (IntegralSettings){.scale = 1};
    TRY(product_settings_parse(&settings->product, header, options));
    TRY(check_integrable(file, settings->product.measure.kind, options));
    const char *scale = option_text(options, OPTION_SCALE);
    if (scale && !number_parse(scale, &settings->scale))
        return option_blame(options, OPTION_SCALE, REFUSE("is not a number; give one, such as 917"));
    const Option times = option_given(options, OPTION_AT) ? OPTION_AT : OPTION_STEP;
    if (!header->frame.timed && option_given(options, times))
        return option_blame(options, times,
                            REFUSE("gives times, and the model has no time axis; leave it out"));
    TRY(lattice_settings_parse(&settings->lattice, header, frame_spatial_axes(&header->frame), options));
    return parse_mask(&settings->mask, &header->frame, options);
}
