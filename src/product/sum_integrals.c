#include "product/sum_integrals.h"

#include "base/core/memory.h"
#include "simd/kernels.h"

/* One spline as a model of its own. It borrows all, and is not to be freed. */
static void view_term(const Model *model, int term, Model *view)
{
    const ModelTerm part = model_term(model, term);
    view->comm = model->comm;
    view->header.frame = model->header.frame;
    view->header.space = model->header.terms.items[term].space;
    view->partition = part.partition;
    view->box = part.box;
    view->coefficients = part.coefficients;
}

/* What a time takes of one time layer of a term. */
static double layer_share(const SumIntegrals *sum, const Term *term, int64_t layer, int64_t time)
{
    const Measure *measure = sum->measure;
    if (term->space.timed)
        return matrix_column(sum->lines, time)[layer];
    if (!sum->model->header.space.timed)
        return 1;
    const double then = measure->is_change ? term_multiplier(term, measure->since, measure->orders[2]) : 0;
    return term_multiplier(term, sum->times[time], measure->orders[2]) - then;
}

static Status weigh_term(const SumIntegrals *sum, const Model *view, const Shape *shape, Basin *basin)
{
    if (sum->measure->kind == MEASURE_LINEAR)
        TRY(basin_create(basin, view, sum->measure, sum->bounds));
    else
        TRY(basin_create_in_sum(basin, view, sum->model, sum->measure, sum->bounds));
    return basin_weigh(basin, shape, sum->times[0]);
}

/* Adds to the integrals, and to those of the vectors, which have a column for each time. */
static Status add_term(const SumIntegrals *sum, int k, const Shape *shape, double *integrals, Matrix vectors)
{
    const Kernels *kernels = kernels_active();
    const Term *term = &sum->model->header.terms.items[k];
    const TermSamples *samples = &sum->model->sum_covariance.terms[k];
    SCOPED_MEMORY Model *view = NULL;
    SCOPED_MEMORY double *of_layer = NULL;
    SCOPED(basin_free) Basin basin = {0};
    TRY(ALLOCATE(view, 1));
    TRY(ALLOCATE(of_layer, samples->count));
    view_term(sum->model, k, view);
    TRY(weigh_term(sum, view, shape, &basin));

    const int64_t size = box_volume(&basin.layer);
    for (int64_t layer = 0; size > 0 && layer < box_extent(&view->box, 2); layer++) {
        const double total = kernels->dot(basin.weights, view->coefficients + layer * size, size);
        if (samples->count > 0) {
            const Matrix held = {.data = samples->values + layer * size * samples->count,
                                 .rows = samples->count,
                                 .columns = size,
                                 .ld = samples->count};
            matrix_multiply(1, held, AS_IS, matrix_of_vector(basin.weights, size), AS_IS, 0,
                            matrix_of_vector(of_layer, samples->count));
        }
        for (int64_t t = 0; t < vectors.columns; t++) {
            const double share = layer_share(sum, term, layer, t);
            integrals[t] += share * total;
            kernels->combine(matrix_column(vectors, t), of_layer, 0, &share, 1, samples->count);
        }
    }
    /* The weights of a slope serve only its error. Every term finds the same total. */
    if (sum->measure->kind == MEASURE_SLOPE)
        integrals[0] = basin.total;
    return DRAPE_OK;
}

Status sum_integrals_find(const SumIntegrals *sum, const Shape *shape, double *integrals, double *variances)
{
    const Model *model = sum->model;
    const int64_t count = model->sum_covariance.joint + model->sum_covariance.local;
    SCOPED(matrix_free) Matrix vectors = {0};
    TRY(comm_agree(&model->comm, matrix_create(&vectors, count, sum->lines.columns)));
    for (int k = 0; k < model->header.terms.count; k++)
        if (model_header_selects(&model->header, k))
            TRY(comm_agree(&model->comm, add_term(sum, k, shape, integrals, vectors)));
    comm_sum_all(&model->comm, vectors.data, count * vectors.columns);
    for (int64_t t = 0; t < vectors.columns; t++)
        variances[t] = kernels_active()->dot(matrix_column(vectors, t), matrix_column(vectors, t), count);
    return DRAPE_OK;
}
