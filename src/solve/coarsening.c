#include "solve/coarsening.h"

#include "base/memory.h"
#include "solve/smoother.h"

/* A level that is not this much smaller than the last would cost more than it gains. */
static const double WORTHWHILE_SHRINK = 0.72;

typedef struct Merging {
    double widest[MAX_AXES]; /* a merged cell may be; 0 leaves the axis alone */
    bool keeps_repeats;      /* a kink or jump costs no penalty, so coarse levels must be able to make it */
} Merging;

static double mean_width(const Axis *axis)
{
    return (axis->high - axis->low) / (double)axis_cells(axis);
}

static bool can_merge(const Axis *axis)
{
    return axis->spans > (axis->periodic ? axis->degree + 1 : 1);
}

/* Drops every other inner breakpoint where the merged cell is narrow enough. `kept` may be NULL, to count. */
static int64_t merge_cells(const Axis *axis, double widest, bool keeps_repeats, double *kept)
{
    const double *breaks = axis->breaks;
    int64_t count = 0;
    bool just_dropped = false;
    for (int64_t i = 0; i <= axis->spans; i++) {
        const bool inner = i > 0 && i < axis->spans && can_merge(axis);
        const bool repeats = inner && (breaks[i] == breaks[i - 1] || breaks[i] == breaks[i + 1]);
        just_dropped = inner && !just_dropped && !(repeats && keeps_repeats) && widest > 0 &&
                       breaks[i + 1] - breaks[i - 1] <= widest;
        if (kept && !just_dropped)
            kept[count] = breaks[i];
        count += !just_dropped;
    }
    return count;
}

static double shrink(const Space *space, const Merging *merging, bool in_cells)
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

/* The smoother takes long time lines in stretches, and misses what is smooth along them. That matters when
 * the penalties tie the coefficients more firmly along time than across space. */
static bool time_goes_first(const Space *space, const Penalty *penalty)
{
    if (!space->timed || space->axes[space->count - 1].size <= LONGEST_WHOLE_LINE)
        return false;
    double width = INFINITY;
    for (int a = 0; a < space_spatial_axes(space); a++)
        if (can_merge(&space->axes[a]))
            width = fmin(width, mean_width(&space->axes[a]));
    const double *weights = penalty->weights;
    const double duration = mean_width(&space->axes[space->count - 1]);
    const double along_time =
        weights[TERM_TIME] / pow(duration, 4) + weights[TERM_RATE] / (pow(width, 4) * pow(duration, 2));
    return along_time > weights[TERM_SPACE] / pow(width, 4) + weights[TERM_TENSION] / pow(width, 2);
}

/* Widens the limit on the axes [first, end) until enough cells merge, or all that can. */
static Merging merge_narrowest(const Space *space, int first, int end, bool share_units, bool keeps_repeats)
{
    Merging all = {.keeps_repeats = keeps_repeats};
    double narrowest[MAX_AXES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int a = first; a < end; a++) {
        const Axis *axis = &space->axes[a];
        all.widest[a] = INFINITY;
        for (int64_t s = 0; s < axis->spans && can_merge(axis); s++)
            narrowest[share_units ? first : a] =
                fmin(narrowest[share_units ? first : a], 1 / axis->inverse_width[s]);
    }
    const double enough = fmax(WORTHWHILE_SHRINK, shrink(space, &all, true));
    Merging merging = all;
    for (int a = first; a < end; a++)
        merging.widest[a] = 2.9 * narrowest[share_units ? first : a];
    while (shrink(space, &merging, true) > enough)
        for (int a = first; a < end; a++)
            merging.widest[a] *= 1.5;
    return merging;
}

static Merging choose_merging(const Space *space, const Penalty *penalty, bool keeps_repeats)
{
    const double *weights = penalty->weights;
    const int spatial = space_spatial_axes(space);
    const bool share_units = weights[TERM_SPACE] > 0 || weights[TERM_TENSION] > 0 || weights[TERM_RATE] > 0;
    const Merging in_space = merge_narrowest(space, 0, spatial, share_units, keeps_repeats);
    if (!time_goes_first(space, penalty) && shrink(space, &in_space, false) < 1)
        return in_space;
    return merge_narrowest(space, spatial, space->count, false, keeps_repeats);
}

Status coarsen_space(const Space *fine, const Penalty *penalty, Space *coarse)
{
    *coarse = (Space){0};
    Merging merging = choose_merging(fine, penalty, true);
    if (shrink(fine, &merging, false) == 1)
        merging = choose_merging(fine, penalty, false);
    if (shrink(fine, &merging, false) == 1)
        return DRAPE_OK;
    *coarse = (Space){.count = fine->count, .timed = fine->timed};
    for (int a = 0; a < fine->count; a++) {
        const Axis *axis = &fine->axes[a];
        SCOPED_MEMORY double *breaks = NULL;
        TRY(ALLOCATE(breaks, axis->spans + 1));
        const int64_t count = merge_cells(axis, merging.widest[a], merging.keeps_repeats, breaks);
        TRY(axis_create(&coarse->axes[a], breaks, count, axis->degree, axis->periodic));
    }
    return space_complete(coarse);
}
