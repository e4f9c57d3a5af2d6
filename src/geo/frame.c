#include "geo/frame.h"

#include "base/core/memory.h"
#include "base/core/number.h"
#include "geo/time_units.h"

#include <string.h>

const char *const COMPONENT_NAMES[MAX_COMPONENTS] = {"x", "y", "z"};

bool quantity_is_longitude(const Quantity *quantity)
{
    return string_is_one_of(
               quantity->units,
               "degrees_east|degree_east|degrees east|degree east|degrees_e|degree_e|degreese|degreee") ||
           string_is_one_of(quantity->name,
                            "lon|long|lng|longitude|lon_deg|longitude_deg|lon_rad|longitude_rad") ||
           string_is_one_of(quantity->standard_name, "longitude");
}

bool quantity_is_latitude(const Quantity *quantity)
{
    return string_is_one_of(
               quantity->units,
               "degrees_north|degree_north|degrees north|degree north|degrees_n|degree_n|degreesn|degreen") ||
           string_is_one_of(quantity->name, "lat|latitude|lat_deg|latitude_deg|lat_rad|latitude_rad") ||
           string_is_one_of(quantity->standard_name, "latitude");
}

int frame_spatial_axes(const Frame *frame)
{
    return frame_named_axes(frame) - frame->timed;
}

bool frame_is_in_degrees(const Frame *frame)
{
    return frame_spatial_axes(frame) >= 2 && quantity_is_longitude(&frame->axes[0]) &&
           quantity_is_latitude(&frame->axes[1]);
}

Crs frame_system(const Frame *frame)
{
    return frame->crs.kind == CRS_UNKNOWN && frame_is_in_degrees(frame) ? crs_assumed() : frame->crs;
}

bool frame_is_time(const Frame *frame, int axis)
{
    return frame->timed && axis == frame->count - 1;
}

bool frame_is_dated(const Frame *frame, int axis)
{
    return frame->dated && frame_is_time(frame, axis);
}

const char *frame_axis_name(const Frame *frame, int axis)
{
    static const char *const names[MAX_AXES] = {"x", "y", "level", "time"};
    if (frame->components > 0 && axis == COMPONENT_AXIS)
        return "component";
    return frame_is_time(frame, axis) ? "time" : names[axis];
}

double frame_turn(const Frame *frame, int axis)
{
    return !frame_is_time(frame, axis) && quantity_is_longitude(&frame->axes[axis]) ? 360 : 0;
}

Status frame_find_axis(const Frame *frame, const char *name, int *axis)
{
    for (*axis = 0; *axis < frame_named_axes(frame); ++*axis)
        if (strcasecmp(name, frame_axis_name(frame, *axis)) == 0)
            return DRAPE_OK;
    for (*axis = 0; *axis < frame_named_axes(frame); ++*axis)
        if (strcasecmp(name, frame->axes[*axis].name) == 0)
            return DRAPE_OK;
    *axis = 0;
    SCOPED(text_free) Text names = {0};
    for (int a = 0; a < frame->count; a++)
        text_add(&names, "%s%s", a > 0 ? ", " : "", frame_axis_name(frame, a));
    return REFUSE("there is no axis '%s'; choose from %s", name, text_string(&names));
}

void frame_describe_position(const Frame *frame, int axis, double position, Text *text)
{
    if (!frame_is_dated(frame, axis)) {
        text_add(text, "%.10g", position);
        return;
    }
    char date[DATE_CAPACITY];
    years_format(frame->calendar, position, date);
    const char *idle = strstr(date, "T00:00:00.000");
    idle = idle ? idle : strstr(date, ".000");
    text_add(text, "%.*s", (int)(idle && strchr(date, 'T') ? idle - date : DATE_CAPACITY), date);
}

void frame_describe_range(const Frame *frame, int axis, double low, double high, Text *text)
{
    text_add(text, "%s from ", frame_axis_name(frame, axis));
    frame_describe_position(frame, axis, low, text);
    text_add(text, " to ");
    frame_describe_position(frame, axis, high, text);
}

static Status parse_plain(const Frame *frame, int axis, const char *text, double *number)
{
    if (number_parse(text, number))
        return DRAPE_OK;
    return REFUSE(
        "'%s' is not a number%s", text,
        frame_is_time(frame, axis) ? "; dates and durations need a fit with dated time (--time-units)" : "");
}

Status frame_parse_position(const Frame *frame, int axis, const char *text, double *position)
{
    return frame_is_dated(frame, axis) ? instant_parse(text, frame->calendar, position)
                                       : parse_plain(frame, axis, text, position);
}

bool time_is_in_years(const Frame *frame)
{
    if (!frame->timed || frame->dated)
        return frame->timed;
    const Quantity *time = &frame->axes[frame->count - 1];
    if (time->units[0] != '\0')
        return string_is_one_of(time->units, "a|yr|year|years");
    return strcasestr(time->name, "year") != NULL || string_is_one_of(time->name, "yr");
}

/* A number with a unit of length, in the unit of the axis. An axis that states none is taken to be in metres.
 */
static Status parse_metric(const Frame *frame, int axis, const char *text, double *length)
{
    const char *unit = number_scan(text, '.', length);
    const double metres = unit ? length_unit_metres(unit + strspn(unit, " ")) : 0;
    if (metres == 0)
        return REFUSE("'%s' is not a length; give a number, with or without a unit such as m, km or ft",
                      text);
    const char *own = frame->axes[axis].units;
    if (axis < 2 && frame_is_in_degrees(frame)) {
        return REFUSE(
            "'%s' is a length, and the axis %s is in degrees; give degrees, or --project the points", text,
            frame_axis_name(frame, axis));
    }
    const double system_metres = axis < 2 && frame->crs.unit_metres > 0 ? frame->crs.unit_metres : 1;
    const double own_metres = own[0] != '\0' ? length_unit_metres(own) : system_metres;
    if (own_metres == 0)
        return REFUSE("'%s' is a length, and the axis %s is in %s; give a plain number", text,
                      frame_axis_name(frame, axis), own);
    *length *= metres / own_metres;
    return DRAPE_OK;
}

Status frame_parse_length(const Frame *frame, int axis, const char *text, double *length)
{
    if (frame_is_time(frame, axis)) {
        TRY(time_is_in_years(frame) ? duration_parse(text, frame->calendar, length)
                                    : parse_plain(frame, axis, text, length));
    } else if (!number_parse(text, length)) {
        TRY(parse_metric(frame, axis, text, length));
    }
    return *length > 0 ? DRAPE_OK : REFUSE("'%s' is not above 0; give a positive distance", text);
}

Status frame_parse_positions(const Frame *frame, const char *text, int *axis, double **positions,
                             int64_t *count)
{
    SCOPED(words_free) Words sides = {0};
    SCOPED(words_free) Words words = {0};
    TRY(words_split(&sides, text, '='));
    if (sides.count != 2)
        return REFUSE("name the axis first, as in %s=0,1,2", frame_axis_name(frame, 0));
    TRY(frame_find_axis(frame, sides.items[0], axis));
    TRY(words_split(&words, sides.items[1], ','));
    TRY(ALLOCATE(*positions, words.count));
    *count = words.count;
    for (int i = 0; i < words.count; i++)
        TRY(frame_parse_position(frame, *axis, words.items[i], &(*positions)[i]));
    return DRAPE_OK;
}

Status frame_parse_region(const Frame *frame, const char *text, double low[MAX_AXES], double high[MAX_AXES])
{
    SCOPED(words_free) Words bounds = {0};
    TRY(words_split(&bounds, text, '/'));
    if (bounds.count % 2 != 0 || bounds.count > 2 * frame->count)
        return REFUSE("give a low and a high bound for up to %d %s, between slashes", frame->count,
                      frame->count == 1 ? "axis" : "axes");
    for (int i = 0; i < bounds.count; i += 2) {
        const int a = i / 2;
        TRY(frame_parse_position(frame, a, bounds.items[i], &low[a]));
        TRY(frame_parse_position(frame, a, bounds.items[i + 1], &high[a]));
        if (!(low[a] < high[a])) {
            return REFUSE("%s runs from %s to %s; give the low bound first, and a higher one after it%s",
                          frame_axis_name(frame, a), bounds.items[i], bounds.items[i + 1],
                          frame_turn(frame, a) > 0 ? " (170/190 crosses the date line)" : "");
        }
    }
    return DRAPE_OK;
}

Status frame_parse_derivative(const Frame *frame, const char *text, int orders[MAX_AXES])
{
    SCOPED(words_free) Words names = {0};
    TRY(words_split(&names, text, ','));
    memset(orders, 0, MAX_AXES * sizeof *orders);
    for (int i = 0; i < names.count; i++) {
        int axis = 0;
        TRY(frame_find_axis(frame, names.items[i], &axis));
        orders[axis]++;
    }
    return DRAPE_OK;
}

static const char *axis_unit(const Frame *frame, int axis)
{
    const Quantity *quantity = &frame->axes[axis];
    if (frame_is_dated(frame, axis))
        return "year";
    return quantity_is_longitude(quantity) || quantity_is_latitude(quantity) ? "degree" : quantity->units;
}

Quantity frame_derivative_quantity(const Frame *frame, const int orders[MAX_AXES])
{
    SCOPED(text_free) Text axes = {0};
    SCOPED(text_free) Text units = {0};
    bool units_known = frame->value.units[0] != '\0';
    text_add(&units, "%s", frame->value.units);
    for (int a = 0; a < frame->count; a++) {
        for (int k = 0; k < orders[a]; k++)
            text_add(&axes, "%s%s", axes.length > 0 ? ", " : "", frame_axis_name(frame, a));
        if (orders[a] > 0)
            text_add(&units, strpbrk(axis_unit(frame, a), " /^") ? " (%s)-%d" : " %s-%d", axis_unit(frame, a),
                     orders[a]);
        units_known = units_known && (orders[a] == 0 || axis_unit(frame, a)[0] != '\0');
    }
    SCOPED(text_free) Text title = {0};
    const char *name = frame->value.long_name[0] ? frame->value.long_name : frame->value.name;
    if (axes.length > 0)
        text_add(&title, "derivative by %s of ", text_string(&axes));
    text_add(&title, "%s", name[0] ? name : "value");

    Quantity quantity = {.name = "value",
                         .direction = axes.length > 0 ? DIRECTION_UNSTATED : frame->value.direction};
    string_copy(quantity.long_name, NAME_CAPACITY, text_string(&title));
    string_copy(quantity.units, NAME_CAPACITY, units_known ? text_string(&units) : "");
    string_copy(quantity.standard_name, NAME_CAPACITY, axes.length > 0 ? "" : frame->value.standard_name);
    return quantity;
}
