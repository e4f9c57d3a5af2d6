#include "spline/interval.h"

#include <math.h>

double interval_slack(const Interval *interval)
{
    const double larger = fmax(fabs(interval->low), fabs(interval->high));
    return isfinite(larger) ? 4 * (nextafter(larger, INFINITY) - larger) : 0;
}

double interval_admit_outsider(const Interval *interval, double x)
{
    /* Most outsiders are far off, and need no exact slack to tell. */
    const double rough = 1e-14 * (fabs(interval->low) + fabs(interval->high));
    const double period = interval->period;
    const bool near = x >= interval->low - rough && x <= interval->high + rough;
    if (period > 0 && !near)
        x -= period * floor((x - interval->low + rough) / period);
    if (!(x >= interval->low - rough && x <= interval->high + rough))
        return NAN;
    if (x >= interval->low && x <= interval->high)
        return x;
    const double slack = period > 0 ? rough + 1e-15 * period : interval_slack(interval);
    if (x < interval->low - slack || x > interval->high + slack)
        return NAN;
    return x < interval->low ? interval->low : interval->high;
}
