#include "input/source/region_skip.h"

#include <math.h>
#include <string.h>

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

static bool is_known(const double range[2])
{
    return isfinite(range[0]) && isfinite(range[1]) && range[0] <= range[1];
}

/* A shift of datum leaves the range of a level unknown. */
static void reconcile_range(const Reconciliation *plan, int axis, double range[2])
{
    if (!is_known(range))
        return;
    const double ends[] = {scaling_apply(plan->scalings[axis], range[0]),
                           scaling_apply(plan->scalings[axis], range[1])};
    range[0] = axis == plan->height_column ? -(double)INFINITY : fmin(ends[0], ends[1]);
    range[1] = fmax(ends[0], ends[1]);
}

/* Takes the ranges of the coordinates as the input has them. */
static bool lies_outside(const Source *source, Piece box)
{
    const Frame *frame = &source->frame;
    const Reprojection *reprojection = &source->reprojection;
    for (int a = 0; a < frame->count; a++)
        reconcile_range(&source->reconciliation, a, box.ranges[a]);
    bool is_placed = true;
    if (reprojection->target.kind == CRS_UNKNOWN && reprojection->system.kind != CRS_UNKNOWN)
        is_placed = false; /* the model's system is still open */
    else if (reprojection->transform.operation)
        is_placed = is_known(box.ranges[0]) && is_known(box.ranges[1]) &&
                    transform_box(&reprojection->transform, box.ranges);
    for (int a = is_placed ? 0 : 2; a < frame->count; a++) {
        double *range = box.ranges[a];
        const double *needed = source->request.settings.reader.needed_box[a];
        for (int end = 0; end < 2 && frame_is_dated(frame, a) && isfinite(range[end]); end++)
            range[end] = time_units_years(&source->time_units, range[end]);
        if (is_known(range) && lie_apart(range, needed[0], needed[1], frame_turn(frame, a)))
            return true;
    }
    return false;
}

void region_skip_start(Source *source, const NeededRegion *region)
{
    ReaderSettings *settings = &source->request.settings.reader;
    settings->has_needed_box = region->is_known && source->request.model == NULL;
    for (int a = 0; a < MAX_AXES; a++) {
        settings->needed_box[a][0] = region->low[a];
        settings->needed_box[a][1] = region->high[a];
    }
}

bool region_skips_input(Source *source)
{
    Reader *reader = &source->reader;
    if (!reader->settings->has_needed_box || source->request.path_count == 1 ||
        reader->format->bound == NULL || reader->rows == 0)
        return false;
    Piece whole = piece_unbounded(reader->rows);
    for (int a = 0; a < source->frame.count; a++) {
        double range[2];
        if (reader->format->bound(reader, a, range))
            memcpy(whole.ranges[a], range, sizeof range);
    }
    return lies_outside(source, whole);
}

bool region_skips_piece(const Source *source)
{
    const Reader *reader = &source->reader;
    return reader->settings->has_needed_box && reader->index.count > 0 &&
           lies_outside(source, reader->index.items[source->piece]);
}
