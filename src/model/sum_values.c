#include "model/sum_values.h"

#include "simd/kernels.h"

enum { VECTORS_AT_ONCE = 256 };

/* What multiplies the derivative of a term's spline; 0 for a term that is not selected. */
static double factor_of(const ModelHeader *header, int term, const double *point, const int *orders)
{
    const int time = header->space.count - 1;
    if (!model_header_selects(header, term))
        return 0;
    return header->space.timed ? term_multiplier(&header->terms.items[term], point[time], orders[time]) : 1;
}

double sum_value_at(const Model *model, const double *point, const int *orders)
{
    double value = 0;
    for (int k = 0; k < model->header.terms.count; k++) {
        const double factor = factor_of(&model->header, k, point, orders);
        const ModelTerm part = model_term(model, k);
        if (factor != 0)
            value += factor * space_evaluate(&model->header.terms.items[k].space, &part.box,
                                             part.coefficients, point, orders);
    }
    return value;
}

Amplitude sum_amplitude_at(const Model *model, const double *point)
{
    const Terms *terms = &model->header.terms;
    const int cosine = model_header_season(&model->header);
    assert(cosine > 0 && terms->items[cosine + 1].multiplier == MULTIPLIER_SINE);
    double waves[2];
    for (int k = 0; k < 2; k++) {
        const ModelTerm part = model_term(model, cosine + k);
        waves[k] = space_evaluate(&terms->items[cosine + k].space, &part.box, part.coefficients, point,
                                  (int[MAX_AXES]){0});
    }
    const double phase = atan2(waves[1], waves[0]);
    Amplitude amplitude = {.value = hypot(waves[0], waves[1])};
    amplitude.by[cosine] = cos(phase);
    amplitude.by[cosine + 1] = sin(phase);
    return amplitude;
}

/* What multiplies a term in the i-th derivative of a functional. */
static double scale_of(const Model *model, const PointFunctional *functional, int i, int term)
{
    if (functional->multipliers)
        return functional->scales[i] * functional->multipliers[term];
    return functional->scales[i] *
           factor_of(&model->header, term, functional->points[i], functional->orders[i]);
}

static void add_term(const Model *model, const PointFunctional *functional, int term, int64_t first,
                     int64_t count, double *sums)
{
    TermSamples samples = model->sum_covariance.terms[term];
    samples.values += first;
    for (int i = 0; i < functional->count; i++) {
        const double *point = functional->points[i];
        const int *orders = functional->orders[i];
        const double scale = scale_of(model, functional, i, term);
        if (scale != 0)
            term_samples_add(&samples, &model->header.terms.items[term].space, point, orders, scale, count,
                             sums);
    }
}

/* The sum of the squares of the functional of the vectors from `begin` to `end`. */
static double sum_squares(const Model *model, const PointFunctional *functional, int64_t begin, int64_t end)
{
    const SumCovariance *covariance = &model->sum_covariance;
    double squares = 0;
    for (int64_t first = begin; first < end; first += VECTORS_AT_ONCE) {
        const int64_t count = min64(end - first, VECTORS_AT_ONCE);
        double sums[VECTORS_AT_ONCE] = {0};
        for (int k = 0; k < model->header.terms.count; k++)
            if (first < covariance->terms[k].count)
                add_term(model, functional, k, first, count, sums);
        squares += kernels_active()->dot(sums, sums, count);
    }
    return squares;
}

double sum_variance_at(const Model *model, const PointFunctional *functional)
{
    const SumCovariance *covariance = &model->sum_covariance;
    const int lead = terms_lead(&model->header.terms);
    const double joint = sum_squares(model, functional, 0, covariance->joint);
    if (functional->count > 1 || covariance->folded.entries == NULL)
        return joint +
               sum_squares(model, functional, covariance->joint, covariance->joint + covariance->local);

    const double *point = functional->points[0];
    const int *orders = functional->orders[0];
    const double scale = scale_of(model, functional, 0, lead);
    if (scale == 0)
        return joint;
    return joint +
           scale * scale *
               covariance_at(&covariance->folded, &model->header.terms.items[lead].space, point, orders);
}
