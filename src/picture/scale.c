#include "picture/scale.h"

#include "geo/units.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define MINUS "−"

Scale scale_named(const char *name, const char *units, ScaleKind kind)
{
    Scale scale = {.kind = kind, .low = INFINITY, .high = -INFINITY};
    string_copy(scale.name, NAME_CAPACITY, name);
    string_copy(scale.units, NAME_CAPACITY, strcmp(units, "1") == 0 ? "" : units);
    /* Words start with a capital and have blanks between them. A symbol stays as it is. */
    if (strspn(name, "abcdefghijklmnopqrstuvwxyz") < 4)
        return scale;
    scale.name[0] = (char)toupper((unsigned char)name[0]);
    for (char *c = scale.name; (c = strchr(c, '_')) != NULL;)
        *c = ' ';
    return scale;
}

Scale scale_of_quantity(const Quantity *quantity)
{
    return scale_named(quantity->long_name[0] ? quantity->long_name : quantity->name, quantity->units,
                       SCALE_PLAIN);
}

Scale scale_of_axis(const Frame *frame, int axis)
{
    const Quantity *quantity = &frame->axes[axis];
    Scale scale = scale_named(quantity->name[0] ? quantity->name : frame_axis_name(frame, axis),
                              quantity->units, SCALE_PLAIN);
    if (frame_is_dated(frame, axis))
        scale = scale_named("time", "", SCALE_DATES);
    else if (quantity_is_longitude(quantity))
        scale = scale_named("longitude", "", SCALE_LONGITUDE);
    else if (quantity_is_latitude(quantity))
        scale = scale_named("latitude", "", SCALE_LATITUDE);
    scale.calendar = frame->calendar;
    scale.is_position = true;
    return scale;
}

void scale_include(Scale *scale, double value)
{
    if (!isfinite(value) || (scale->kind == SCALE_LOG && value <= 0))
        return;
    scale->low = fmin(scale->low, value);
    scale->high = fmax(scale->high, value);
}

double scale_place(const Scale *scale, double value)
{
    if (scale->kind == SCALE_LOG)
        return log(value / scale->low) / log(scale->high / scale->low);
    return (value - scale->low) / (scale->high - scale->low);
}

double scale_value(const Scale *scale, double place)
{
    if (scale->kind == SCALE_LOG)
        return scale->low * pow(scale->high / scale->low, place);
    return scale->low + place * (scale->high - scale->low);
}

void scale_pad(Scale *scale, double share)
{
    if (scale->low > scale->high) {
        scale->low = scale->kind == SCALE_LOG ? 1 : 0;
        scale->high = scale->low;
    }
    if (scale->high - scale->low <= 1e-12 * fabs(scale->high)) {
        const double half = scale->low == 0 || scale->kind == SCALE_DATES ? 1 : 0.1 * fabs(scale->low);
        scale->low -= half;
        scale->high += half;
    }
    const double low = scale_value(scale, -share);
    scale->high = scale_value(scale, 1 + share);
    scale->low = low;
}

/* Returns the room for its label, or NULL if it lies off the scale. */
static char *add_tick(const Scale *scale, Ticks *ticks, double at)
{
    const double place = scale_place(scale, at);
    if (!(place > -1e-9 && place < 1 + 1e-9) || ticks->count == MOST_TICKS)
        return NULL;
    ticks->at[ticks->count] = at;
    return ticks->labels[ticks->count++];
}

static double round_step(double least)
{
    const double decade = pow(10, floor(log10(least)));
    const double ratio = least / decade;
    static const double multiples[] = {1, 2, 5};
    for (int k = 0; k < COUNT_OF(multiples); k++)
        if (ratio <= multiples[k] + 0.001)
            return decade * multiples[k];
    return decade * 10;
}

static void label_number(const Scale *scale, double number, int decimals, char *label)
{
    if (scale->kind != SCALE_LONGITUDE && scale->kind != SCALE_LATITUDE) {
        snprintf(label, TICK_CAPACITY, "%s%.*f", number < 0 ? MINUS : "", decimals, fabs(number));
        return;
    }
    const double angle = remainder(number, 360);
    const char *sides = scale->kind == SCALE_LONGITUDE ? "EW" : "NS";
    snprintf(label, TICK_CAPACITY, "%.*f°%.*s", decimals, fabs(angle), angle != 0 && fabs(angle) != 180,
             sides + (angle < 0));
}

/* Returns the power of ten that the labels leave to the title. */
static int tick_evenly(const Scale *scale, int wanted, Ticks *ticks)
{
    const double least = (scale->high - scale->low) / wanted;
    const double largest = fmax(fabs(scale->low), fabs(scale->high));
    const bool is_angle = scale->kind == SCALE_LONGITUDE || scale->kind == SCALE_LATITUDE ||
                          strcmp(scale->units, "degree") == 0;
    double step = scale->kind == SCALE_WHOLE ? fmax(round_step(least), 1) : round_step(least);
    if (is_angle && least > 20 && least <= 180)
        step = least <= 60 ? 30 * ceil(least / 30) : 90 * ceil(least / 90);
    int exponent = 3 * (int)floor(log10(largest) / 3);
    if (scale->kind != SCALE_PLAIN || (largest < 1e5 && largest >= 1e-2) || step < pow(10, exponent - 2))
        exponent = 0;
    if (scale->is_position && length_unit_metres(scale->units) == 1 && step >= 1000)
        exponent = 3;
    const int decimals = (int)fmin(fmax(exponent - floor(log10(step) + 1e-9), 0), 20);
    const double first = ceil(scale->low / step - 1e-9);
    for (int k = 0; k < MOST_TICKS; k++) {
        char *label = add_tick(scale, ticks, (first + k) * step);
        if (label)
            label_number(scale, (first + k) * step / pow(10, exponent), decimals, label);
    }
    return exponent;
}

static void tick_decades(const Scale *scale, int wanted, Ticks *ticks)
{
    const double decades = log10(scale->high / scale->low);
    const int stride = (int)ceil(decades / wanted);
    const bool is_plain = scale->low >= 1e-4 && scale->high < 1e5;
    static const int leads[] = {1, 2, 5};
    for (int power = stride * (int)floor(log10(scale->low) / stride); power <= log10(scale->high) + 1e-9;
         power += stride) {
        for (int k = 0; k < (decades * 3 <= wanted + 1 || decades < 1.5 ? 3 : 1); k++) {
            char *label = add_tick(scale, ticks, leads[k] * pow(10, power));
            SCOPED(text_free) Text text = {0};
            if (is_plain) {
                text_add(&text, "%.*f", power < 0 ? -power : 0, leads[k] * pow(10, power));
            } else {
                text_add(&text, k > 0 ? "%d×10" : "10", leads[k]);
                text_add_exponent(&text, power);
            }
            if (label)
                string_copy(label, TICK_CAPACITY, text_string(&text));
        }
    }
}

/* The part of the ISO date from `first` up to `end`. */
static void add_date(const Scale *scale, Ticks *ticks, double days, int first, int end)
{
    char date[DATE_CAPACITY] = {0};
    const double years = years_from_days(scale->calendar, days);
    char *label = add_tick(scale, ticks, years);
    years_format(scale->calendar, years, date);
    if (label)
        snprintf(label, TICK_CAPACITY, "%.*s", end - first, date + first);
}

static double first_at_least(const double *choices, double least)
{
    while (choices[1] > 0 && choices[0] < least)
        choices++;
    return *choices;
}

static void tick_dates(const Scale *scale, int wanted, Ticks *ticks, Text *name)
{
    const double years = (scale->high - scale->low) / wanted;
    const double days = years * calendar_year_days(scale->calendar);
    if (days > 15) {
        const int months = (int)(years > 0.5 ? 12 * fmax(round_step(years), 1)
                                             : first_at_least((const double[]){1, 2, 3, 6, 0}, 12 * years));
        const int first = months * (int)floor(12 * (scale->low - 0.2) / months);
        for (int month = first; month <= 12 * (scale->high + 0.2); month += months)
            add_date(scale, ticks, date_days(scale->calendar, &(Date){month / 12, month % 12 + 1, 1, 0}), 0,
                     months >= 12 ? 4 : 7);
        return;
    }
    static const double steps[] = {1,     2,     5,      10,     30,     60,      120,
                                   300,   600,   1800,   3600,   7200,   10800,   21600,
                                   43200, 86400, 172800, 432000, 864000, 1296000, 0};
    const double seconds = first_at_least(steps, days * SECONDS_PER_DAY);
    const double step = seconds / SECONDS_PER_DAY;
    const double first = floor(days_from_years(scale->calendar, scale->low) / step);
    for (int k = 0; k < MOST_TICKS; k++) {
        add_date(scale, ticks, (first + k) * step, step >= 1 ? 0 : 11,
                 step >= 1       ? 10
                 : seconds >= 60 ? 16
                                 : 19);
    }
    char date[DATE_CAPACITY];
    years_format(scale->calendar, scale->low, date);
    if (step < 1)
        text_add(name, " from %.10s, UTC", date);
}

static void add_units(const Scale *scale, int exponent, Text *title)
{
    const bool in_kilometres = exponent == 3 && scale->is_position && length_unit_metres(scale->units) == 1;
    if (scale->units[0] == '\0' && exponent == 0)
        return;
    text_add(title, " (");
    if (exponent != 0 && !in_kilometres) {
        text_add(title, "10");
        text_add_exponent(title, exponent);
        text_add(title, "%s", scale->units[0] ? " " : "");
    }
    units_typeset(in_kilometres                         ? "km"
                  : strcmp(scale->units, "degree") == 0 ? "degrees"
                                                        : scale->units,
                  title);
    text_add(title, ")");
}

void scale_ticks(const Scale *scale, int wanted, Ticks *ticks)
{
    SCOPED(text_free) Text title = {0};
    int exponent = 0;
    ticks->count = 0;
    text_add(&title, "%s", scale->name);
    if (scale->kind == SCALE_NAMES) {
        for (int k = 0; add_tick(scale, ticks, k); k++)
            string_copy(ticks->labels[k], TICK_CAPACITY, scale->names[k]);
    } else if (scale->kind == SCALE_DATES && scale->low >= 1 && scale->high < 9999) {
        tick_dates(scale, wanted, ticks, &title);
    } else if (scale->kind == SCALE_LOG && scale->high > 8 * scale->low) {
        tick_decades(scale, wanted, ticks);
    } else {
        Scale even = *scale;
        even.kind = scale->kind == SCALE_LOG ? SCALE_PLAIN : scale->kind;
        exponent = tick_evenly(&even, wanted, ticks);
    }
    add_units(scale, exponent, &title);
    string_copy(ticks->title, sizeof ticks->title, text_string(&title));
}
