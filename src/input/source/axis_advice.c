#include "input/source/axis_advice.h"

#include "base/core/log.h"

#include <math.h>
#include <string.h>

static const char PROJECT_HINT[] = "--project fits in metres, as with EPSG:3413, EPSG:3031 or a UTM zone";

static bool could_be_degrees(const Footprint *footprint)
{
    return footprint->low[0] >= -180 && footprint->high[0] <= 360 && footprint->low[1] >= -90 &&
           footprint->high[1] <= 90;
}

static bool spacing_exceeds_extent(double spacing, const Footprint *footprint)
{
    const double extent =
        fmax(footprint->high[0] - footprint->low[0], footprint->high[1] - footprint->low[1]);
    return spacing >= 10 && spacing > 2 * extent;
}

static void advise_on_degrees(const Source *source, const Footprint *footprint)
{
    const InputSettings *settings = &source->request.settings;
    const Frame *frame = &source->frame;
    const bool in_degrees = frame_is_in_degrees(frame);
    if (frame_spatial_axes(frame) < 2 || settings->target.definition)
        return;
    const bool may_be_degrees = could_be_degrees(footprint) && length_unit_metres(frame->axes[0].units) == 0;
    const double aspect = cos((footprint->low[1] + footprint->high[1]) / 2 * M_PI / 180);
    if (in_degrees && source->reprojection.given_kind == CRS_PROJECTED) {
        log_warning(
            "the coordinates are longitudes and latitudes, and stay in degrees, since --crs only names the "
            "input's system; to fit in that system, give it to --project");
    } else if ((in_degrees || may_be_degrees) && spacing_exceeds_extent(settings->spacing, footprint)) {
        log_warning("--spacing is wider than all the data, whose coordinates %s degrees, not metres; %s%s",
                    in_degrees ? "are" : "may be", in_degrees ? "" : "with --crs EPSG:4326, ", PROJECT_HINT);
    } else if (source->reprojection.given_kind == CRS_PROJECTED && could_be_degrees(footprint)) {
        log_warning(
            "the coordinates look like degrees, and --crs says that they are projected; if they are degrees, "
            "give --crs EPSG:4326, and the other system to --project");
    } else if (in_degrees && aspect < 0.95) {
        log_hint(
            "the fit takes degrees for lengths, though one of longitude is %.2f of one of latitude here; %s",
            aspect, PROJECT_HINT);
    }
}

typedef bool NumberTest(double number);

/* Of the extremes and of the sample. */
static bool holds_for_all(const Source *source, const Footprint *footprint, int axis, NumberTest *test)
{
    if (!test(footprint->low[axis]) || !test(footprint->high[axis]))
        return false;
    bool fails = false;
    for (int64_t i = 0; i < footprint->sample_count && !fails; i++)
        fails = !test(footprint->sample[i * source->frame.count + axis]);
    return !comm_any(source->comm, fails);
}

static bool is_degrees_and_minutes(double number)
{
    return fabs(number) <= 9000 && fmod(fabs(number), 100) < 60;
}

static void advise_on_latitudes(const Source *source, const Footprint *footprint, int axis)
{
    const double extreme =
        -footprint->low[axis] > footprint->high[axis] ? footprint->low[axis] : footprint->high[axis];
    if (!quantity_is_latitude(&source->frame.axes[axis]) || fabs(extreme) <= 90.001)
        return;
    const char *remedy = "check the columns, their unit, --crs and --nodata";
    if (fabs(extreme) <= 360)
        remedy = "check that longitude and latitude are not swapped";
    else if (holds_for_all(source, footprint, axis, is_degrees_and_minutes))
        remedy = "if these are degrees and minutes, as NMEA's ddmm.mm, write them as decimal degrees";
    log_warning("%s reaches %.10g, which is no latitude, since those end at 90; %s",
                frame_axis_name(&source->frame, axis), extreme, remedy);
}

static bool is_recent_year(double year)
{
    return year >= 1800 && year < 2200;
}

static bool spells_month(double number)
{
    const double month = fmod(number, 100);
    return is_recent_year(number / 100) && month == floor(month) && month >= 1 && month <= 12;
}

static bool spells_day(double number)
{
    return spells_month(floor(number / 100)) && fmod(number, 100) >= 1 && fmod(number, 100) < 32;
}

static bool spells_day_of_year(double number)
{
    return is_recent_year(number / 1000) && fmod(number, 1000) >= 1 && fmod(number, 1000) < 367;
}

/* With hours, and perhaps minutes and seconds. */
static bool spells_instant(double number)
{
    while (number >= 1e10 && number < 1e14 && fmod(number, 100) < 60)
        number = floor(number / 100);
    return fmod(number, 100) < 24 && spells_day(floor(number / 100));
}

static void advise_on_dates(const Source *source, const Footprint *footprint, int axis)
{
    static const struct {
        NumberTest *test;
        const char *form;
    } forms[] = {{spells_day, "yyyymmdd"},
                 {spells_month, "yyyymm"},
                 {spells_day_of_year, "yyyyddd"},
                 {spells_instant, "yyyymmddhh"}};
    const Frame *frame = &source->frame;
    const char *name = frame->axes[axis].name;
    const bool may_be_time = frame_is_time(frame, axis) || (axis == frame->count - 1 && axis != 1) ||
                             strcasestr(name, "dat") || strcasestr(name, "day");
    if (!may_be_time || frame_is_dated(frame, axis) || named_unit_find(frame->axes[axis].units))
        return;
    for (int i = 0; i < COUNT_OF(forms); i++) {
        if (!holds_for_all(source, footprint, axis, forms[i].test))
            continue;
        log_warning("numbers such as %.15g on the axis %s look like dates, %s, and are taken as they stand, "
                    "with a leap at each "
                    "new year; %s",
                    footprint->low[axis], frame_axis_name(frame, axis), forms[i].form,
                    i == 0 ? "give --time-units yyyymmdd" : "write them as 2019-07-02T12:30");
        return;
    }
}

/* Columns without telling names show their order only by where they land. */
static void advise_on_order(const Source *source, const Footprint *footprint)
{
    const Crs *crs = &source->frame.crs;
    const double x = (footprint->low[0] + footprint->high[0]) / 2;
    const double y = (footprint->low[1] + footprint->high[1]) / 2;
    if (source->comm->rank != 0 || source->reprojection.given_kind != CRS_PROJECTED ||
        source->request.settings.target.definition)
        return;
    if (!crs_is_meant_for(crs, x, y) && crs_is_meant_for(crs, y, x)) {
        log_warning("the points lie far from where %s is used, and would lie there with x and y swapped; put "
                    "the easting "
                    "first in --coords",
                    crs_title(crs));
    }
}

/* The penalty weighs a unit of each spatial axis alike, so only the shortest is then smoothed. */
static void advise_on_proportions(const Source *source, const Footprint *footprint)
{
    static const double greatest_ratio = 500;
    const Frame *frame = &source->frame;
    double extents[MAX_AXES] = {0};
    int longest = 0;
    int shortest = 0;
    for (int a = 0; a < frame_spatial_axes(frame); a++) {
        extents[a] = footprint->high[a] - footprint->low[a];
        longest = extents[a] > extents[longest] ? a : longest;
        shortest = extents[a] < extents[shortest] ? a : shortest;
    }
    if (!source->request.settings.chooses_smoothing || extents[shortest] == 0 ||
        extents[longest] < greatest_ratio * extents[shortest])
        return;
    log_warning("the points reach %.0f times as far along %s as along %s, and the smoothing takes both on "
                "one scale; unless the "
                "values vary alike along both, scale one of them so that the extents are similar",
                extents[longest] / extents[shortest], frame_axis_name(frame, longest),
                frame_axis_name(frame, shortest));
}

void advise_on_axes(const Source *source, const Footprint *footprint)
{
    advise_on_degrees(source, footprint);
    for (int a = 0; a < source->frame.count; a++) {
        advise_on_latitudes(source, footprint, a);
        advise_on_dates(source, footprint, a);
    }
    advise_on_order(source, footprint);
    advise_on_proportions(source, footprint);
}
