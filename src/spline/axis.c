#include "spline/axis.h"

#include "base/core/memory.h"

static int64_t run_length(const double *breaks, int64_t count, int64_t first)
{
    int64_t length = 1;
    while (first + length < count && breaks[first + length] == breaks[first])
        length++;
    return length;
}

static Status check_breaks(const double *breaks, int64_t count, int degree)
{
    if (count < 2 || !(breaks[0] < breaks[count - 1]) || !isfinite(breaks[count - 1] - breaks[0]))
        return REFUSE("give at least two different breakpoints, in rising order");
    if (count - 1 > MAX_SPANS)
        return REFUSE("an axis can have at most %d cells", MAX_SPANS);
    for (int64_t i = 1; i < count; i++) {
        if (!(breaks[i - 1] <= breaks[i]))
            return REFUSE("the breakpoint %.15g follows %.15g; give them in rising order", breaks[i],
                          breaks[i - 1]);
    }
    for (int64_t i = 0; i < count; i += run_length(breaks, count, i)) {
        if (run_length(breaks, count, i) > degree + 1) {
            return REFUSE("the breakpoint %.15g occurs too often; degree %d allows it %d times, which "
                          "already makes a jump",
                          breaks[i], degree, degree + 1);
        }
    }
    return DRAPE_OK;
}

double axis_knot(const Axis *axis, int64_t index)
{
    const int64_t breakpoint = index - axis->degree;
    if (breakpoint >= 0 && breakpoint <= axis->spans)
        return axis->breaks[breakpoint];
    if (!axis->periodic)
        return breakpoint < 0 ? axis->low : axis->high;
    const int64_t within = modulo(breakpoint, max64(axis->spans, 1));
    const int64_t turns = (breakpoint - within) / max64(axis->spans, 1);
    /* Measured from the nearer end, so that knots which repeat an end equal it exactly. */
    const double beyond = turns > 0 ? axis->breaks[within] - axis->low : axis->breaks[within] - axis->high;
    const double period = axis->high - axis->low;
    return turns > 0 ? axis->high + (beyond + (double)(turns - 1) * period)
                     : axis->low + (beyond + (double)(turns + 1) * period);
}

static void complete_from_breaks(Axis *axis)
{
    axis->size = axis->spans + (axis->periodic ? 0 : axis->degree);
    axis->spans_per_unit = (double)axis->spans / (axis->high - axis->low);
    for (int64_t i = 0; i <= axis->spans + 2 * (int64_t)axis->degree; i++)
        axis->knots[i] = axis_knot(axis, i);
    for (int64_t s = 0; s < axis->spans; s++) {
        const double width = axis->breaks[s + 1] - axis->breaks[s];
        axis->inverse_width[s] = width > 0 ? 1 / width : 0;
    }
}

Status axis_create(Axis *axis, const double *breaks, int64_t count, int degree, bool periodic)
{
    TRY(check_breaks(breaks, count, degree));
    const int64_t at_low = run_length(breaks, count, 0);
    int64_t at_high = 1;
    while (breaks[count - 1 - at_high] == breaks[count - 1])
        at_high++;
    const int64_t leading = periodic ? max64(at_low, at_high) : 1;
    const int64_t inner = count - at_low - at_high;

    *axis = (Axis){.degree = degree,
                   .periodic = periodic,
                   .spans = leading + inner,
                   .low = breaks[0],
                   .high = breaks[count - 1]};
    TRY(ALLOCATE(axis->knots, axis->spans + 2 * (int64_t)degree + 1));
    TRY(ALLOCATE(axis->inverse_width, axis->spans));
    axis->breaks = axis->knots + degree;
    for (int64_t i = 0; i <= axis->spans; i++)
        axis->knots[degree + i] = i < leading ? axis->low : breaks[at_low + i - leading];
    complete_from_breaks(axis);
    return DRAPE_OK;
}

Status axis_create_even(Axis *axis, double low, double high, int64_t cells, int degree, bool periodic)
{
    SCOPED_MEMORY double *breaks = NULL;
    TRY(ALLOCATE(breaks, cells + 1));
    for (int64_t i = 0; i <= cells; i++) {
        breaks[i] = i == cells ? high : low + (high - low) * (double)i / (double)cells;
        if (i > 0 && !(breaks[i] > breaks[i - 1]))
            return REFUSE("cells this narrow cannot be told apart near %.15g; use fewer", breaks[i]);
    }
    return axis_create(axis, breaks, cells + 1, degree, periodic);
}

void axis_free(Axis *axis)
{
    free(axis->knots);
    free(axis->inverse_width);
    *axis = (Axis){0};
}

int64_t axis_cells(const Axis *axis)
{
    int64_t cells = 0;
    for (int64_t s = 0; s < axis->spans; s++)
        cells += axis->inverse_width[s] > 0;
    return cells;
}

int axis_highest_multiplicity(const Axis *axis)
{
    int64_t highest = 1;
    for (int64_t s = 0; s < axis->spans; s++)
        highest = max64(highest, run_length(axis->breaks, axis->spans, s));
    return (int)highest;
}

int64_t axis_search(const Axis *axis, double x)
{
    int64_t span = 0;
    for (int64_t candidates = axis->spans; candidates > 1;) {
        const int64_t half = candidates / 2;
        span += axis->breaks[span + half] <= x ? half : 0;
        candidates -= half;
    }
    return span;
}
