#include "input/source/strays.h"

#include "base/core/log.h"

#include <inttypes.h>
#include <math.h>

/* So strays make the extent over three times that of the rest. */
static const double REACH = 2;

/* A global grid may repeat a few columns. */
static const double WIDEST_HALO_DEGREES = 5;

static bool is_open(const Scrutiny *scrutiny, int axis)
{
    return !isfinite(scrutiny->builder->region[axis].low);
}

static void add_region(const Scrutiny *scrutiny, const Ranges *ranges, int axes, Text *text)
{
    for (int a = 0; a < axes; a++) {
        const Interval *given = &scrutiny->builder->region[a];
        text_add(text, "%s", a > 0 ? "/" : "--region ");
        text_add_number(text, is_open(scrutiny, a) ? ranges->of[a][0] : given->low);
        text_add(text, "/");
        text_add_number(text, is_open(scrutiny, a) ? ranges->of[a][1] : given->high);
    }
}

static Status warn_of_strays(Scrutiny *scrutiny, const Ranges *cores, int axes)
{
    const bool are_in_time = frame_is_time(&scrutiny->source->frame, axes - 1);
    SCOPED(text_free) Text names = {0};
    int64_t count = 0;
    TRY(scrutiny_list_outside(scrutiny, cores, false, &count, &names));
    add_region(scrutiny, cores, axes, &names);
    log_warning("%" PRId64 " stray point%s far from the rest, and stretch%s the region: %s leaves %s out%s",
                count, count == 1 ? " lies" : "s lie", count == 1 ? "es" : "", text_string(&names),
                count == 1 ? "it" : "them",
                are_in_time ? "; check also that all times count from one epoch" : "");
    return DRAPE_OK;
}

/* Whether the longitudes lie closer together the other way round, and over which range. */
static bool find_joined_range(const Histogram *longitudes, double joined[2])
{
    const double *range = longitudes->range;
    const double extent = range[1] - range[0];
    const double middle = range[0] + extent / 2;
    const double lower_end = longitudes->most[histogram_next(longitudes, HISTOGRAM_BINS / 2 - 1, -1)];
    const double upper_start = longitudes->least[histogram_next(longitudes, HISTOGRAM_BINS / 2, 1)];
    joined[0] = fmin(upper_start, range[0] + 360);
    joined[1] = fmax(lower_end + 360, range[1]);
    return joined[1] - joined[0] <= extent / 2 &&
           fmin(middle - lower_end, upper_start - middle) > extent / 12;
}

static Status warn_of_seam(Scrutiny *scrutiny)
{
    const double extent = scrutiny->footprint->high[0] - scrutiny->footprint->low[0];
    if (frame_turn(&scrutiny->source->frame, 0) == 0 || !is_open(scrutiny, 0) || extent <= 270 ||
        extent > 720)
        return DRAPE_OK;
    Histogram longitudes;
    Ranges joined = {0};
    scrutiny_count_sample(scrutiny, 0, &longitudes);
    if (find_joined_range(&longitudes, joined.of[0]))
        TRY(scrutiny_count_all(scrutiny, 0, &longitudes));
    if (find_joined_range(&longitudes, joined.of[0])) {
        SCOPED(text_free) Text region = {0};
        add_region(scrutiny, &joined, 1, &region);
        log_warning(
            "the longitudes cross the end of their range, or follow two conventions, which stretches the "
            "region over %.0f degrees; %s joins them",
            extent, text_string(&region));
    } else if (extent > 360 + WIDEST_HALO_DEGREES) {
        log_warning("the longitudes span %.0f degrees, as where inputs follow two conventions, so some "
                    "places are in the "
                    "model twice; --region -180/180 or --region 0/360 joins them",
                    extent);
    }
    return DRAPE_OK;
}

Status strays_report(Scrutiny *scrutiny)
{
    const Frame *frame = &scrutiny->source->frame;
    const Ranges extent = scrutiny_extent(scrutiny);
    Ranges cores = extent;
    unsigned open = 0;
    for (int a = 0; a < frame->count; a++)
        open |= (unsigned)is_open(scrutiny, a) << a;
    TRY(scrutiny_find_cores(scrutiny, open, REACH, &cores));
    int axes = 0;
    for (int a = 0; a < frame->count; a++)
        if (cores.of[a][0] > extent.of[a][0] || cores.of[a][1] < extent.of[a][1])
            axes = (int)max64(a + 1, frame_spatial_axes(frame));
    return axes > 0 ? warn_of_strays(scrutiny, &cores, axes) : warn_of_seam(scrutiny);
}
