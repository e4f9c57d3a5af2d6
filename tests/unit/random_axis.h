/* Seeded axes, and B-splines by the textbook recursion to check them against. */
#pragma once

#include "checks.h"

#include "base/core/random.h"
#include "spline/axis.h"

enum { MOST_RANDOM_SPANS = 16 };

static inline int random_below(Random *random, int limit)
{
    return (int)(random_uniform(random) * limit);
}

/* Uneven, and with a breakpoint repeated now and then. */
static inline Axis random_axis(Random *random, int spans, int degree, bool periodic)
{
    double breaks[MOST_RANDOM_SPANS + 1] = {10 * random_normal(random)};
    int repeats = 0;
    for (int i = 1; i <= spans; i++) {
        repeats = i > 1 && i < spans && repeats < degree && random_uniform(random) < 0.2 ? repeats + 1 : 0;
        breaks[i] = breaks[i - 1] + (repeats > 0 ? 0 : 0.3 + random_uniform(random));
    }
    Axis axis = {0};
    assert_ok(axis_create(&axis, breaks, spans + 1, degree, periodic));
    return axis;
}

static inline double random_place(Random *random, const Axis *axis)
{
    return axis->low + (axis->high - axis->low) * random_uniform(random);
}

/* The Cox-de Boor recursion for the B-spline that starts at knots[index]. */
static inline double textbook_spline(const Axis *axis, int64_t index, double x)
{
    const double *t = axis->knots + index;
    double level[MAX_ORDER] = {0};
    for (int i = 0; i <= axis->degree; i++)
        level[i] = t[i] <= x && x < t[i + 1];
    for (int p = 1; p <= axis->degree; p++) {
        for (int i = 0; i + p <= axis->degree; i++) {
            const double rising = t[i + p] > t[i] ? (x - t[i]) / (t[i + p] - t[i]) : 0;
            const double falling =
                t[i + p + 1] > t[i + 1] ? (t[i + p + 1] - x) / (t[i + p + 1] - t[i + 1]) : 0;
            level[i] = rising * level[i] + falling * level[i + 1];
        }
    }
    return level[0];
}

/* The function of one coefficient, which on a periodic axis is all the copies of its B-spline. */
static inline double textbook_basis(const Axis *axis, int64_t index, double x)
{
    double sum = 0;
    for (; index < axis->spans + axis->degree; index += axis->size)
        sum += textbook_spline(axis, index, x);
    return sum;
}
