#include "product/intervals.h"

#include "base/math/distributions.h"

#include <jansson.h>
#include <stdio.h>
#include <string.h>

/* Beyond this, Student's quantiles are the normal ones to six digits. */
static const double MOST_FREEDOM = 1e7;

typedef struct StoredNoise {
    double sigma;   /* NaN if the model does not say */
    double freedom; /* of its estimate; infinite if it was known */
} StoredNoise;

static StoredNoise stored_noise(const ModelHeader *header)
{
    json_t *statistics = json_loads(text_string(&header->statistics), 0, NULL);
    const json_t *sigma = json_object_get(statistics, "observation_sigma");
    const char *variance = json_string_value(json_object_get(statistics, "variance"));
    const double redundancy = json_number_value(json_object_get(statistics, "redundancy"));
    const bool is_estimated = variance && strcmp(variance, "estimated") == 0 && redundancy > 0;
    const StoredNoise noise = {json_is_number(sigma) ? json_number_value(sigma) : (double)NAN,
                               is_estimated ? redundancy : (double)INFINITY};
    json_decref(statistics);
    return noise;
}

/* The square of Student's t is Fisher's F with one degree of freedom in its numerator. */
static double student_critical_value(double alpha, double freedom)
{
    if (freedom > MOST_FREEDOM)
        return normal_critical_value(alpha);
    return sqrt(fisher_critical_value(alpha, 1, freedom));
}

Status intervals_create(Intervals *intervals, const ModelHeader *header, const IntervalSettings *settings)
{
    *intervals = (Intervals){.confidence = settings->confidence};
    if (!settings->predicts && settings->confidence == 0)
        return DRAPE_OK;
    const StoredNoise noise = stored_noise(header);
    intervals->noise = noise.sigma;
    if (settings->predicts && isnan(noise.sigma)) {
        return setting_blame(&settings->prediction_label,
                             REFUSE("the model is from an earlier drape, and lacks its noise; fit it again"));
    }
    if (settings->predicts)
        intervals->figures[intervals->count++] = INTERVAL_PREDICTION;
    if (settings->confidence > 0) {
        intervals->quantile = student_critical_value(1 - settings->confidence, noise.freedom);
        intervals->figures[intervals->count++] = INTERVAL_LOWER;
        intervals->figures[intervals->count++] = INTERVAL_UPPER;
    }
    return DRAPE_OK;
}

Quantity intervals_quantity(const Intervals *intervals, int place, const Quantity *value)
{
    static const char *const names[] = {"prediction_sigma", "lower", "upper"};
    const IntervalFigure figure = intervals->figures[place];
    Quantity quantity = *value;
    quantity.standard_name[0] = '\0';
    string_copy(quantity.name, NAME_CAPACITY, names[figure]);
    if (figure == INTERVAL_PREDICTION) {
        quantity.direction = DIRECTION_UNSTATED;
        string_copy(quantity.long_name, NAME_CAPACITY, "standard error of predicting a new observation");
    } else {
        snprintf(quantity.long_name, NAME_CAPACITY, "%s end of the %g %% confidence interval", names[figure],
                 100 * intervals->confidence);
    }
    return quantity;
}

void intervals_find(const Intervals *intervals, int place, int64_t count, const double *values,
                    const double *sigmas, double *figures)
{
    const IntervalFigure figure = intervals->figures[place];
    const double factor = figure == INTERVAL_LOWER ? -intervals->quantile : intervals->quantile;
    for (int64_t i = 0; i < count; i++) {
        figures[i] = figure == INTERVAL_PREDICTION ? hypot(sigmas[i], intervals->noise)
                                                   : values[i] + factor * sigmas[i];
    }
}
