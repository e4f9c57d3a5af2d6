#include "input/source/advice.h"

#include "base/core/log.h"
#include "input/source/strays.h"

#include <math.h>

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

Status advise_on_points(Source *source, const PointBuilder *builder, const Footprint *footprint)
{
    if (source->is_advised || footprint->points == 0)
        return DRAPE_OK;
    source->is_advised = true;
    advise_on_degrees(source, footprint);
    return strays_report(source, builder, footprint);
}
