#include "input/source/advice.h"

#include "base/core/log.h"
#include "input/source/axis_advice.h"
#include "input/source/odd_values.h"
#include "input/source/strays.h"

/* The fit itself allows for points that one input repeats exactly. */
static void advise_on_copies(const Source *source, const Footprint *footprint)
{
    if (summit_has_twins(footprint->summit, source->frame.count, footprint->low, footprint->high,
                         source->request.path_count > 1)) {
        log_warning("the points come twice, to within rounding, which makes the errors too small and "
                    "automatic smoothing too "
                    "weak; leave one copy out");
    }
}

Status advise_on_points(Source *source, const PointBuilder *builder, const Footprint *footprint)
{
    if (source->is_advised || footprint->points == 0)
        return DRAPE_OK;
    source->is_advised = true;
    SCOPED(scrutiny_free) Scrutiny scrutiny = {.source = source, .builder = builder, .footprint = footprint};
    sightings_report(&source->sightings, source->comm, &source->inputs);
    advise_on_axes(source, footprint);
    advise_on_copies(source, footprint);
    TRY(strays_report(&scrutiny));
    return odd_values_report(&scrutiny);
}
