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

static void add_term(const Model *model, const PointFunctional *functional, int term, int64_t first,
                     int64_t count, double *sums)
{
    TermSamples samples = model->sum_covariance.terms[term];
    samples.values += first;
    for (int i = 0; i < functional->count; i++) {
        const double *point = functional->points[i];
        const int *orders = functional->orders[i];
        const double scale = functional->scales[i] * factor_of(&model->header, term, point, orders);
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
    const double scale = functional->scales[0] * factor_of(&model->header, lead, point, orders);
    if (scale == 0)
        return joint;
    return joint +
           scale * scale *
               covariance_at(&covariance->folded, &model->header.terms.items[lead].space, point, orders);
}
