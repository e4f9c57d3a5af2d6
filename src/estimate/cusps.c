#include "estimate/cusps.h"

#include "spline/basis.h"

enum { SAMPLES_PER_SPAN = 8 };

static const double FREE_SHARE = 0.4; /* of the first speed */
static const double FULL_STOP_CHARGE = 30;

/* The charge at a place is the square of its shortfall. */
typedef struct Sample {
    Sight sight;
    double shortfall;
    double rate; /* at which the speed lowers it */
} Sample;

static Sample sample_of(const Trace *trace, const Trace *first, int64_t number)
{
    static const double origin[TRACE_DIMENSIONS] = {0};
    const double *breaks = trace->axis->breaks + number / SAMPLES_PER_SPAN;
    const double parameter = breaks[0] + (double)(number % SAMPLES_PER_SPAN) / (SAMPLES_PER_SPAN - 1 + 1e-9) *
                                             (breaks[1] - breaks[0]);
    const double free_speed = FREE_SHARE * sqrt(trace_sight(first, origin, parameter).speed_squared);
    Sample sample = {.sight = trace_sight(trace, origin, parameter)};
    if (sqrt(sample.sight.speed_squared) < free_speed) {
        sample.rate = sqrt(FULL_STOP_CHARGE) / free_speed;
        sample.shortfall = sample.rate * (free_speed - sqrt(sample.sight.speed_squared));
    }
    return sample;
}

double cusps_charge(const Trace *trace, const Trace *first)
{
    double charge = 0;
    for (int64_t number = 0; number < trace->axis->spans * SAMPLES_PER_SPAN; number++)
        charge += pow(sample_of(trace, first, number).shortfall, 2);
    return charge;
}

static void add_sample(const Trace *trace, const Sample *sample, double variance, const Band *matrix,
                       double *gradient)
{
    const Sight *sight = &sample->sight;
    const int components = trace->components;
    const int count = (trace->axis->degree + 1) * components;
    double slopes[MAX_ORDER];
    double rates[MAX_ORDER * TRACE_DIMENSIONS];
    int64_t places[MAX_ORDER * TRACE_DIMENSIONS];
    basis_values(trace->axis, sight->span, sight->parameter, 1, slopes);
    for (int i = 0; i < count; i++) {
        rates[i] = sample->rate * slopes[i / components] * sight->tangent[i % components] /
                   sqrt(sight->speed_squared);
        places[i] = trace_band_place(trace, sight->span + i / components, i % components);
        gradient[places[i]] += variance * sample->shortfall * rates[i];
    }
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++)
            band_add(matrix, places[i], places[j], variance * rates[i] * rates[j]);
}

void cusps_linearise(const Trace *trace, const Trace *first, double variance, const Band *matrix,
                     double *gradient)
{
    for (int64_t number = 0; number < trace->axis->spans * SAMPLES_PER_SPAN; number++) {
        const Sample sample = sample_of(trace, first, number);
        if (sample.shortfall > 0 && sample.sight.speed_squared > 0)
            add_sample(trace, &sample, variance, matrix, gradient);
    }
}
