#include "estimate/nonlinear/cusps.h"

#include "spline/basis.h"

enum { SAMPLES_PER_SPAN = 8 };

static const double FREE_SHARE = 0.4; /* of the first speed */
static const double FULL_STOP_CHARGE = 30;

/* The charge at a place is the square of its shortfall. */
typedef struct Sample {
    CurveFoot foot;
    double shortfall;
    double rate; /* at which the speed lowers it */
} Sample;

static Sample sample_of(const ParametricCurve *curve, const ParametricCurve *first, int64_t number)
{
    static const double origin[CURVE_DIMENSIONS] = {0};
    const double *breaks = curve->axis->breaks + number / SAMPLES_PER_SPAN;
    const double parameter = breaks[0] + (double)(number % SAMPLES_PER_SPAN) / (SAMPLES_PER_SPAN - 1 + 1e-9) *
                                             (breaks[1] - breaks[0]);
    const double free_speed =
        FREE_SHARE * sqrt(parametric_curve_foot_at(first, origin, parameter).speed_squared);
    Sample sample = {.foot = parametric_curve_foot_at(curve, origin, parameter)};
    if (sqrt(sample.foot.speed_squared) < free_speed) {
        sample.rate = sqrt(FULL_STOP_CHARGE) / free_speed;
        sample.shortfall = sample.rate * (free_speed - sqrt(sample.foot.speed_squared));
    }
    return sample;
}

double cusps_charge(const ParametricCurve *curve, const ParametricCurve *first)
{
    double charge = 0;
    for (int64_t number = 0; number < curve->axis->spans * SAMPLES_PER_SPAN; number++)
        charge += pow(sample_of(curve, first, number).shortfall, 2);
    return charge;
}

static void add_sample(const ParametricCurve *curve, const Sample *sample, double variance,
                       const Band *matrix, double *gradient)
{
    const CurveFoot *foot = &sample->foot;
    const int components = curve->components;
    const int count = (curve->axis->degree + 1) * components;
    double slopes[MAX_ORDER];
    double rates[MAX_ORDER * CURVE_DIMENSIONS];
    int64_t places[MAX_ORDER * CURVE_DIMENSIONS];
    basis_values(curve->axis, foot->span, foot->parameter, 1, slopes);
    for (int i = 0; i < count; i++) {
        rates[i] =
            sample->rate * slopes[i / components] * foot->tangent[i % components] / sqrt(foot->speed_squared);
        places[i] = parametric_curve_band_place(curve, foot->span + i / components, i % components);
        gradient[places[i]] += variance * sample->shortfall * rates[i];
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            band_add(matrix, places[i], places[j], variance * rates[i] * rates[j]);
}

void cusps_linearise(const ParametricCurve *curve, const ParametricCurve *first, double variance,
                     const Band *matrix, double *gradient)
{
    for (int64_t number = 0; number < curve->axis->spans * SAMPLES_PER_SPAN; number++) {
        const Sample sample = sample_of(curve, first, number);
        if (sample.shortfall > 0 && sample.foot.speed_squared > 0)
            add_sample(curve, &sample, variance, matrix, gradient);
    }
}
