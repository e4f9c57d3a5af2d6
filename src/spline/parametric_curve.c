#include "spline/parametric_curve.h"

#include "base/core/memory.h"
#include "spline/basis.h"

enum { MOST_STEPS = 200 };

/* In cells. Newton's method leaves an error of about the square of the first. */
static const double LAST_STEP = 1e-5;
static const double LEAST_REACH = 1e-11;
static const double LONGEST_STEP = 0.5;

static double *powers_of(const ParametricCurve *curve, int64_t span, int power)
{
    return curve->powers + (span * (curve->axis->degree + 1) + power) * CURVE_DIMENSIONS;
}

static double middle_of(const Axis *axis, int64_t span)
{
    return (axis->breaks[span] + axis->breaks[span + 1]) / 2;
}

Status parametric_curve_create(ParametricCurve *curve, const Axis *axis, int components)
{
    *curve = (ParametricCurve){.axis = axis, .components = components};
    TRY(ALLOCATE(curve->coefficients, axis->size * components));
    return ALLOCATE(curve->powers, axis->spans * (axis->degree + 1) * CURVE_DIMENSIONS);
}

void parametric_curve_update(const ParametricCurve *curve)
{
    const Axis *axis = curve->axis;
    for (int64_t span = 0; span < axis->spans; span++) {
        double factorial = 1;
        for (int power = 0; power <= axis->degree && axis->inverse_width[span] > 0; factorial *= ++power) {
            double derivatives[MAX_ORDER];
            basis_values(axis, span, middle_of(axis, span), power, derivatives);
            for (int k = 0; k < curve->components; k++) {
                double sum = 0;
                for (int j = 0; j <= axis->degree; j++)
                    sum += derivatives[j] * curve->coefficients[k * axis->size + (span + j) % axis->size];
                powers_of(curve, span, power)[k] = sum / factorial;
            }
        }
    }
}

CurveFoot parametric_curve_foot_at(const ParametricCurve *curve, const double *point, double parameter)
{
    const Axis *axis = curve->axis;
    const double period = axis->high - axis->low;
    parameter -= axis->periodic ? period * floor((parameter - axis->low) / period) : 0;
    CurveFoot foot = {.parameter = fmin(fmax(parameter, axis->low), axis->high)};
    foot.span = axis_span(axis, foot.parameter);
    const double distance = foot.parameter - middle_of(axis, foot.span);
    for (int k = 0; k < curve->components; k++) {
        double value = 0;
        double half_bend = 0;
        for (int power = axis->degree; power >= 0; power--) {
            half_bend = half_bend * distance + foot.tangent[k];
            foot.tangent[k] = foot.tangent[k] * distance + value;
            value = value * distance + powers_of(curve, foot.span, power)[k];
        }
        foot.offset[k] = point[k] - value;
        foot.square += foot.offset[k] * foot.offset[k];
        foot.slope -= foot.offset[k] * foot.tangent[k];
        foot.speed_squared += foot.tangent[k] * foot.tangent[k];
        foot.convexity += foot.tangent[k] * foot.tangent[k] - 2 * foot.offset[k] * half_bend;
    }
    return foot;
}

static bool is_stopped_by_end(const Axis *axis, const CurveFoot *foot)
{
    return !axis->periodic && foot->parameter == (foot->slope > 0 ? axis->low : axis->high);
}

CurveFoot parametric_curve_nearest(const ParametricCurve *curve, const double *point, double start)
{
    const Axis *axis = curve->axis;
    CurveFoot foot = parametric_curve_foot_at(curve, point, start);
    double reach = LONGEST_STEP;
    for (int count = 0; count < MOST_STEPS && reach > LEAST_REACH && foot.speed_squared > 0; count++) {
        const double cells_per_unit = axis->inverse_width[foot.span];
        const double step = -foot.slope / fmax(foot.convexity, 0.01 * foot.speed_squared);
        const double length = fmin(fabs(step) * cells_per_unit, reach);
        if (is_stopped_by_end(axis, &foot))
            break;
        const CurveFoot next =
            parametric_curve_foot_at(curve, point, foot.parameter + copysign(length, step) / cells_per_unit);
        if (fabs(step) * cells_per_unit <= LAST_STEP &&
            fabs(next.slope) <= fabs(foot.slope) + 1e-12 * foot.speed_squared / cells_per_unit) {
            foot = next;
            foot.slides = foot.convexity > 0;
            break;
        }
        reach = next.square < foot.square ? fmin(2 * reach, LONGEST_STEP) : length / 4;
        foot = next.square < foot.square ? next : foot;
    }
    return foot;
}

void parametric_curve_free(ParametricCurve *curve)
{
    memory_release(&curve->coefficients);
    memory_release(&curve->powers);
}
