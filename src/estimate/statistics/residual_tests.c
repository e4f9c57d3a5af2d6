#include "estimate/statistics/residual_tests.h"

#include "base/core/memory.h"

static const double LEAST_REDUNDANCY = 1e-8;

Status residual_tests_create(ResidualTests *tests, const Adjustment *adjustment, const Cofactors *cofactors)
{
    *tests = (ResidualTests){.adjustment = adjustment, .cofactors = cofactors};
    TRY(residuals_create(&tests->residuals, adjustment_subdomain(adjustment), adjustment->local.values,
                         observations_biases(&adjustment->data, adjustment->unknowns), NULL));
    TRY(visit_column_create(&tests->leverages));
    TRY(visit_column_create(&tests->tests));
    TRY(visit_column_create(&tests->squares));
    return ALLOCATE(tests->crossed, tests->residuals.basis.count);
}

static void gather_crossed(const ResidualTests *tests, const int64_t cell[MAX_AXES], int64_t group)
{
    const CellBasis *basis = &tests->residuals.basis;
    const int64_t place = box_offset(&basis->subdomain->ghosted.box, cell);
    for (int64_t k = 0; k < basis->count; k++) {
        const int64_t entry =
            group_block_find(&tests->adjustment->data.equations.group_block, place + basis->shifts[k], group);
        const bool is_known = entry != NO_KEY && entry < tests->cofactors->crossed_count;
        tests->crossed[k] = is_known ? tests->cofactors->crossed[entry] : 0;
    }
}

/* The fitted value is the spline plus the bias, and the two are correlated. */
static void add_bias_cofactors(const ResidualTests *tests, const int64_t cell[MAX_AXES],
                               const CellPoints *points, double *cofactors)
{
    int64_t group = -1;
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&tests->residuals.basis, cell, points, first);
        for (int64_t i = first; i < first + design.rows; i++) {
            if (group != (int64_t)points->group[i]) {
                group = (int64_t)points->group[i];
                gather_crossed(tests, cell, group);
            }
            cofactors[i] += tests->cofactors->bias_variances[group];
            for (int64_t k = 0; k < design.columns; k++)
                cofactors[i] += 2 * matrix_column(design, k)[i - first] * tests->crossed[k];
        }
    }
}

static void find_cofactors(const ResidualTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points,
                           double *cofactors)
{
    const Covariance *covariance = &tests->cofactors->covariance;
    for (int64_t i = 0; covariance->entries == NULL && i < points->count; i++)
        cofactors[i] = 0;
    if (covariance->entries == NULL)
        return;
    cell_basis_variances(&tests->residuals.basis, cell, points, covariance, cofactors);
    if (tests->residuals.biases)
        add_bias_cofactors(tests, cell, points, cofactors);
}

static void take_correlated_figures(const ResidualTests *tests, const CellPoints *points)
{
    const Observations *data = &tests->adjustment->data;
    for (int64_t i = 0; i < points->count; i++) {
        const double *figures = matrix_column(data->gls->figures, (int64_t)points->row[i]);
        if (tests->weights[i] == 0)
            continue;
        tests->leverages[i] = figures[ROW_LEVERAGE];
        tests->tests[i] = figures[ROW_TEST] * sqrt(weighting_nominal(&data->weighting, points, i) /
                                                   weighting_stated(&data->weighting, points, i));
        /* Whitening would spread a blunder over the squares of its neighbours. */
        if (data->weighting.loss == LOSS_SQUARES)
            tests->squares[i] = figures[ROW_SQUARE];
    }
}

void residual_tests_run(ResidualTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Observations *data = &tests->adjustment->data;
    const double *residuals = tests->residuals.values;
    /* Sampling can put a leverage above 1, which then says only that it is high. */
    const double highest = tests->cofactors->samples > 0 ? 0.99 : 1;
    tests->weights = weighting_apply(&data->weighting, cell, points, WEIGH_FULLY);
    residuals_find(&tests->residuals, cell, points);
    find_cofactors(tests, cell, points, tests->leverages);
    for (int64_t i = 0; i < points->count; i++) {
        const double cofactor = tests->leverages[i] > 0 ? tests->leverages[i] : 0;
        const double leverage = tests->weights[i] * cofactor;
        const double free = 1 - (leverage < highest ? leverage : highest);
        const double variance = free * (free / weighting_nominal(&data->weighting, points, i) + cofactor);
        tests->leverages[i] = 1 - free;
        tests->tests[i] = free > LEAST_REDUNDANCY ? residuals[i] / sqrt(variance) : (double)NAN;
        tests->squares[i] = weighting_stated(&data->weighting, points, i) * residuals[i] * residuals[i];
    }
    if (observations_are_correlated(data) && tests->cofactors->covariance.entries)
        take_correlated_figures(tests, points);
}

void residual_tests_free(ResidualTests *tests)
{
    residuals_free(&tests->residuals);
    memory_release(&tests->leverages);
    memory_release(&tests->tests);
    memory_release(&tests->squares);
    memory_release(&tests->crossed);
}
