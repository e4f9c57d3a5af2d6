#include "solve/multigrid/coarsening.h"

#include "base/core/memory.h"

/* A level may keep at most this fraction of the cells of the level above. A smaller fraction saves levels
 * on graded knots, but merges wide cells too early, and then costs ten times the iterations. */
static const double LARGEST_CELL_RATIO = 0.88;

/* The limit on the width of a merged cell starts at this multiple of the narrowest cell, and grows by this
 * factor until enough cells merge. */
static const double FIRST_WIDTH_LIMIT = 2.9;
static const double WIDTH_LIMIT_GROWTH = 1.5;

typedef struct Merging {
    double widest[MAX_AXES]; /* the limit on the width of a merged cell; 0 leaves the axis alone */
    bool keeps_repeats;      /* a kink or jump costs no penalty, so coarse levels must be able to make it */
} Merging;

static bool can_merge(const Axis *axis)
{
    return axis->spans > (axis->periodic ? axis->degree + 1 : 1);
}

/* Drops every other inner breakpoint where the merged cell is narrow enough. Returns how many breakpoints
 * remain, and lists them in `kept` unless that is NULL. */
static int64_t merge_cells(const Axis *axis, double widest, bool keeps_repeats, double *kept)
{
    const double *breaks = axis->breaks;
    int64_t count = 0;
    bool just_dropped = false;
    for (int64_t i = 0; i <= axis->spans; i++) {
        const bool inner = i > 0 && i < axis->spans && can_merge(axis);
        const bool repeats = inner && (breaks[i] == breaks[i - 1] || breaks[i] == breaks[i + 1]);
        const bool may_drop = inner && !just_dropped && !(repeats && keeps_repeats);
        just_dropped = may_drop && widest > 0 && breaks[i + 1] - breaks[i - 1] <= widest;
        if (just_dropped)
            continue;
        if (kept)
            kept[count] = breaks[i];
        count++;
    }
    return count;
}

/* The fraction of the cells, or else of the coefficients, that remains after a merging. */
static double size_ratio(const Space *space, const Merging *merging, bool in_cells)
{
    double ratio = 1;
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        const int64_t dropped =
            axis->spans + 1 - merge_cells(axis, merging->widest[a], merging->keeps_repeats, NULL);
        ratio *= 1 - (double)dropped / (double)(in_cells ? axis->spans : axis->size);
    }
    return ratio;
}

/* Widens the limit on the first `axes` until enough cells merge, or all that can. Axes that share their
 * units also share one limit. */
static Merging merge_narrowest(const Space *space, int axes, bool share_units, bool keeps_repeats)
{
    Merging all = {.keeps_repeats = keeps_repeats};
    double narrowest[MAX_AXES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int a = 0; a < axes; a++) {
        const Axis *axis = &space->axes[a];
        all.widest[a] = INFINITY;
        const int limit = share_units ? 0 : a;
        for (int64_t s = 0; s < axis->spans && can_merge(axis); s++)
            narrowest[limit] = fmin(narrowest[limit], 1 / axis->inverse_width[s]);
    }
    const double enough = fmax(LARGEST_CELL_RATIO, size_ratio(space, &all, true));
    Merging merging = all;
    for (int a = 0; a < axes; a++)
        merging.widest[a] = FIRST_WIDTH_LIMIT * narrowest[share_units ? 0 : a];
    while (size_ratio(space, &merging, true) > enough)
        for (int a = 0; a < axes; a++)
            merging.widest[a] *= WIDTH_LIMIT_GROWTH;
    return merging;
}

/* The smoother solves along whole time lines, so time is merged only if it is the only axis. */
static Merging choose_merging(const Space *space, const Penalty *penalty, bool keeps_repeats)
{
    const double *weights = penalty->weights;
    /* Only a spatial penalty makes the widths on different axes comparable. */
    const bool share_units =
        weights[PENALTY_SPACE] > 0 || weights[PENALTY_TENSION] > 0 || weights[PENALTY_RATE] > 0;
    return merge_narrowest(space, subdomain_cut_axes(space), share_units, keeps_repeats);
}

Status coarsen_space(const Space *fine, const Penalty *penalty, Space *coarse)
{
    *coarse = (Space){0};
    Merging merging = choose_merging(fine, penalty, true);
    if (size_ratio(fine, &merging, false) == 1)
        merging = choose_merging(fine, penalty, false);
    if (size_ratio(fine, &merging, false) == 1)
        return DRAPE_OK;
    *coarse = (Space){.count = fine->count, .timed = fine->timed, .is_curve = fine->is_curve};
    for (int a = 0; a < fine->count; a++) {
        const Axis *axis = &fine->axes[a];
        SCOPED_MEMORY double *breaks = NULL;
        TRY(ALLOCATE(breaks, axis->spans + 1));
        const int64_t count = merge_cells(axis, merging.widest[a], merging.keeps_repeats, breaks);
        TRY(axis_create(&coarse->axes[a], breaks, count, axis->degree, axis->periodic));
    }
    return space_complete(coarse);
}

double coarsening_overhead(const Space *fine, const Penalty *penalty)
{
    SCOPED(space_free) Space last = {0};
    double overhead = 1;
    /* Levels smaller than this add too little to matter. */
    for (double relative_size = 1; relative_size > 0.02;) {
        SCOPED(space_free) Space next = {0};
        const Space *current = last.count > 0 ? &last : fine;
        const Status status = coarsen_space(current, penalty, &next);
        if (status != DRAPE_OK || next.count == 0)
            break;
        relative_size = space_size(&next) / space_size(fine);
        overhead += relative_size;
        /* The swap leaves the finer space to be freed with `next`. */
        const Space spent = last;
        last = next;
        next = spent;
    }
    return overhead;
}
