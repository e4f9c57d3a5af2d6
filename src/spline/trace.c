#include "spline/trace.h"

#include "base/memory.h"
#include "spline/basis.h"

enum { MOST_STEPS = 200 };

/* In cells. Newton's method leaves an error of about the square of the first. */
static const double LAST_STEP = 1e-5;
static const double LEAST_REACH = 1e-11;
static const double LONGEST_STEP = 0.5;

static double *powers_of(const Trace *trace, int64_t span, int power)
{
    return trace->powers + (span * (trace->axis->degree + 1) + power) * TRACE_DIMENSIONS;
}

static double middle_of(const Axis *axis, int64_t span)
{
    return (axis->breaks[span] + axis->breaks[span + 1]) / 2;
}

Status trace_create(Trace *trace, const Axis *axis, int components)
{
    *trace = (Trace){.axis = axis, .components = components};
    TRY(ALLOCATE(trace->coefficients, axis->size * components));
    return ALLOCATE(trace->powers, axis->spans * (axis->degree + 1) * TRACE_DIMENSIONS);
}

void trace_update(const Trace *trace)
{
    const Axis *axis = trace->axis;
    for (int64_t span = 0; span < axis->spans; span++) {
        double factorial = 1;
        for (int power = 0; power <= axis->degree && axis->inverse_width[span] > 0; factorial *= ++power) {
            double derivatives[MAX_ORDER];
            basis_values(axis, span, middle_of(axis, span), power, derivatives);
            for (int k = 0; k < trace->components; k++) {
                double sum = 0;
                for (int j = 0; j <= axis->degree; j++)
                    sum += derivatives[j] * trace->coefficients[k * axis->size + (span + j) % axis->size];
                powers_of(trace, span, power)[k] = sum / factorial;
            }
        }
    }
}

Sight trace_sight(const Trace *trace, const double *point, double parameter)
{
    const Axis *axis = trace->axis;
    const double period = axis->high - axis->low;
    parameter -= axis->periodic ? period * floor((parameter - axis->low) / period) : 0;
    Sight sight = {.parameter = fmin(fmax(parameter, axis->low), axis->high)};
    sight.span = axis_span(axis, sight.parameter);
    const double distance = sight.parameter - middle_of(axis, sight.span);
    for (int k = 0; k < trace->components; k++) {
        double value = 0;
        double half_bend = 0;
        for (int power = axis->degree; power >= 0; power--) {
            half_bend = half_bend * distance + sight.tangent[k];
            sight.tangent[k] = sight.tangent[k] * distance + value;
            value = value * distance + powers_of(trace, sight.span, power)[k];
        }
        sight.offset[k] = point[k] - value;
        sight.square += sight.offset[k] * sight.offset[k];
        sight.slope -= sight.offset[k] * sight.tangent[k];
        sight.speed_squared += sight.tangent[k] * sight.tangent[k];
        sight.convexity += sight.tangent[k] * sight.tangent[k] - 2 * sight.offset[k] * half_bend;
    }
    return sight;
}

static bool is_stopped_by_end(const Axis *axis, const Sight *sight)
{
    return !axis->periodic && sight->parameter == (sight->slope > 0 ? axis->low : axis->high);
}

Sight trace_nearest(const Trace *trace, const double *point, double start)
{
    const Axis *axis = trace->axis;
    Sight sight = trace_sight(trace, point, start);
    double reach = LONGEST_STEP;
    for (int count = 0; count < MOST_STEPS && reach > LEAST_REACH && sight.speed_squared > 0; count++) {
        const double cells_per_unit = axis->inverse_width[sight.span];
        const double step = -sight.slope / fmax(sight.convexity, 0.01 * sight.speed_squared);
        const double length = fmin(fabs(step) * cells_per_unit, reach);
        if (is_stopped_by_end(axis, &sight))
            break;
        const Sight next =
            trace_sight(trace, point, sight.parameter + copysign(length, step) / cells_per_unit);
        if (fabs(step) * cells_per_unit <= LAST_STEP &&
            fabs(next.slope) <= fabs(sight.slope) + 1e-12 * sight.speed_squared / cells_per_unit) {
            sight = next;
            sight.slides = sight.convexity > 0;
            break;
        }
        reach = next.square < sight.square ? fmin(2 * reach, LONGEST_STEP) : length / 4;
        sight = next.square < sight.square ? next : sight;
    }
    return sight;
}

void trace_free(Trace *trace)
{
    memory_release(&trace->coefficients);
    memory_release(&trace->powers);
}
