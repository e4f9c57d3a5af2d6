/* The knots of one axis, from which splines of every dimension are built.
 *
 * Span s lies between breakpoints s and s + 1, and the B-splines s .. s + degree are alive on it. A repeated
 * breakpoint makes an empty span, which keeps that rule true. On a periodic axis indices may run past either
 * end, and mean the B-spline one period away. */
#pragma once

#include "base/core/box.h"
#include "base/core/status.h"

#include <math.h>

/* Beyond this, the tables that every rank keeps for an axis would no longer be small. */
enum { MAX_SPANS = 10000000 };

typedef struct Axis {
    int degree;
    bool periodic;
    int64_t spans;
    int64_t size;          /* distinct B-splines: spans + degree, or spans if periodic */
    double *knots;         /* spans + 2 degree + 1 */
    const double *breaks;  /* spans + 1, within `knots` */
    double *inverse_width; /* of each span */
    double low;
    double high;
    double spans_per_unit;
} Axis;

/* Refuses breakpoints that fall, or repeat more than degree + 1 times. Repeated ends are allowed: on a
 * periodic axis they lower the continuity at the seam, and otherwise they change nothing. */
Status axis_create(Axis *axis, const double *breaks, int64_t count, int degree, bool periodic);

Status axis_create_even(Axis *axis, double low, double high, int64_t cells, int degree, bool periodic);
void axis_free(Axis *axis);

/* Any knot, also past the ends. */
double axis_knot(const Axis *axis, int64_t index);

/* The number of spans that are not empty. */
int64_t axis_cells(const Axis *axis);

/* How often the most repeated inner breakpoint, or the seam, occurs. */
int axis_highest_multiplicity(const Axis *axis);

int64_t axis_search(const Axis *axis, double x);

/* The span that holds x, which lies in [low, high]. The high edge belongs to the last span. */
static inline int64_t axis_span(const Axis *axis, double x)
{
    const int64_t guess = min64((int64_t)((x - axis->low) * axis->spans_per_unit), axis->spans - 1);
    return x >= axis->breaks[guess] && x < axis->breaks[guess + 1] ? guess : axis_search(axis, x);
}

/* The span of a cell coordinate. A point that has been moved past an end of the axis stays in
 * the end span. */
static inline int64_t cell_holding(double coordinate, int64_t spans)
{
    return min64(max64((int64_t)coordinate, 0), spans - 1);
}

/* The cell coordinate of x: its span, plus how far along that span it lies. Always below span + 1. */
static inline double axis_cell_coordinate(const Axis *axis, double x)
{
    const int64_t span = axis_span(axis, x);
    const double coordinate = (double)span + (x - axis->breaks[span]) * axis->inverse_width[span];
    return coordinate < (double)(span + 1) ? coordinate : nextafter((double)(span + 1), 0);
}
