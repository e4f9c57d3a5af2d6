#include "term/term_samples.h"

#include <math.h>

#include "base/core/memory.h"
#include "simd/kernels.h"
#include "spline/basis.h"

Status sum_covariance_create(SumCovariance *covariance, const Terms *terms, const Box *boxes, int64_t joint,
                             int64_t local)
{
    *covariance = (SumCovariance){.joint = joint, .local = local};
    for (int k = 0; k < terms->count; k++) {
        TermSamples *samples = &covariance->terms[k];
        *samples = (TermSamples){.box = boxes[k], .count = joint + (k == terms_lead(terms) ? local : 0)};
        TRY(ALLOCATE(samples->values, samples->count * box_volume(&boxes[k])));
    }
    return DRAPE_OK;
}

void term_samples_add(const TermSamples *samples, const Space *space, const double *point, const int *orders,
                      double scale, int64_t count, double *sums)
{
    double basis[MAX_AXES][MAX_ORDER] = {{1}, {1}, {1}, {1}};
    Box alive = {.high = {1, 1, 1, 1}};
    for (int a = 0; a < space->count; a++) {
        const Axis *axis = &space->axes[a];
        alive.low[a] = axis_span(axis, point[a]);
        alive.high[a] = alive.low[a] + axis->degree + 1;
        basis_values(axis, alive.low[a], point[a], orders[a], basis[a]);
    }
    const int length = (int)box_extent(&alive, 0);
    for (Cursor row = box_rows(&alive); row.valid; cursor_next(&row)) {
        double weights[MAX_ORDER];
        const double across = scale * basis[1][row.at[1] - alive.low[1]] * basis[2][row.at[2] - alive.low[2]];
        for (int i = 0; i < length; i++)
            weights[i] = across * basis[0][i];
        kernels_active()->combine(sums, samples->values + box_offset(&samples->box, row.at) * samples->count,
                                  samples->count, weights, length, count);
    }
}

Box term_samples_box(const Box *coefficients, int64_t count)
{
    Box box = {.high = {count}};
    for (int a = 1; a < MAX_AXES; a++) {
        box.low[a] = coefficients->low[a - 1];
        box.high[a] = coefficients->high[a - 1];
    }
    return box;
}

void sum_covariance_scale(const SumCovariance *covariance, double factor)
{
    const double root = sqrt(factor);
    covariance_scale(&covariance->folded, factor);
    for (const TermSamples *samples = covariance->terms; samples < covariance->terms + MAX_TERMS; samples++)
        for (int64_t i = 0; i < samples->count * box_volume(&samples->box); i++)
            samples->values[i] *= root;
}

void sum_covariance_free(SumCovariance *covariance)
{
    for (int k = 0; k < MAX_TERMS; k++)
        free(covariance->terms[k].values);
    covariance_free(&covariance->folded);
    *covariance = (SumCovariance){0};
}
