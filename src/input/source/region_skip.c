#include "input/source/region_skip.h"

#include <math.h>

enum { PROBES = 33 };

/* Maps a lattice over the box, and widens its image by the longest step, which covers the bulges between. */
static bool transform_box(const Transform *transform, double ranges[][2])
{
    double probes[2][PROBES * PROBES];
    for (int i = 0; i < PROBES * PROBES; i++) {
        const int steps[] = {i % PROBES, i / PROBES};
        for (int a = 0; a < 2; a++)
            probes[a][i] = ranges[a][0] + (ranges[a][1] - ranges[a][0]) * steps[a] / (PROBES - 1);
    }
    transform_apply(transform, probes[0], probes[1], (int64_t)PROBES * PROBES);
    for (int a = 0; a < 2; a++) {
        const double *at = probes[a];
        ranges[a][0] = ranges[a][1] = at[0];
        for (int i = 0; i < PROBES * PROBES; i++) {
            const double step = fmax(i % PROBES > 0 ? fabs(at[i] - at[i - 1]) : 0,
                                     i >= PROBES ? fabs(at[i] - at[i - PROBES]) : 0);
            if (!isfinite(at[i]))
                return false;
            ranges[a][0] = fmin(ranges[a][0], at[i] - step);
            ranges[a][1] = fmax(ranges[a][1], at[i] + step);
        }
    }
    return true;
}

static bool lie_apart(const double range[2], double low, double high, double turn)
{
    const double slack = 1e-9 * (fabs(range[0]) + fabs(range[1]) + turn);
    /* Of all the turns of the range, the first that ends above the region's low edge. */
    const double shift = turn > 0 ? turn * ceil((low - range[1] - slack) / turn) : 0;
    return range[0] + shift - slack > high || (turn == 0 && range[1] + slack < low);
}

bool region_skip_is_safe(Source *source, const NeededRegion *region)
{
    const Frame *frame = &source->frame;
    Reader *reader = &source->reader;
    if (!region->is_known || source->request.model || source->request.path_count == 1 ||
        reader->format->bound == NULL || reader->rows == 0)
        return false;
    double ranges[MAX_AXES][2] = {{0}};
    bool known[MAX_AXES] = {false};
    for (int a = 0; a < frame->count; a++)
        known[a] = reader->format->bound(reader, a, ranges[a]);
    const Reprojection *reprojection = &source->reprojection;
    if (reprojection->target.kind == CRS_UNKNOWN && reprojection->system.kind != CRS_UNKNOWN)
        known[0] = known[1] = false; /* the model's system is still open */
    else if (reprojection->transform.operation)
        known[0] = known[1] = known[0] && known[1] && transform_box(&reprojection->transform, ranges);
    for (int a = 0; a < frame->count; a++) {
        for (int end = 0; end < 2 && frame_is_dated(frame, a); end++)
            ranges[a][end] = time_units_years(&source->time_units, ranges[a][end]);
        if (known[a] && lie_apart(ranges[a], region->low[a], region->high[a], frame_turn(frame, a)))
            return true;
    }
    return false;
}
