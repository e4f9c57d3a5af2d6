#include "estimate/inspection.h"

#include "base/memory.h"

static const double LEAST_REDUNDANCY = 1e-8;

Status inspection_create(Inspection *inspection, const Adjustment *adjustment, const Cofactors *cofactors)
{
    *inspection = (Inspection){.adjustment = adjustment, .cofactors = cofactors};
    TRY(residuals_create(&inspection->residuals, adjustment_patch(adjustment), adjustment->local.values,
                         observations_biases(&adjustment->data, adjustment->unknowns), NULL));
    TRY(visit_column_create(&inspection->leverages));
    TRY(visit_column_create(&inspection->tests));
    TRY(visit_column_create(&inspection->squares));
    return ALLOCATE(inspection->crossed, inspection->residuals.basis.count);
}

static void gather_crossed(const Inspection *inspection, const int64_t cell[MAX_AXES], int64_t group)
{
    const CellBasis *basis = &inspection->residuals.basis;
    const int64_t place = box_offset(&basis->patch->window.box, cell);
    for (int64_t k = 0; k < basis->count; k++) {
        const int64_t entry =
            border_find(&inspection->adjustment->data.equations.border, place + basis->shifts[k], group);
        inspection->crossed[k] = entry == NO_KEY ? 0 : inspection->cofactors->crossed[entry];
    }
}

/* The fitted value is the spline plus the bias, and the two are correlated. */
static void add_bias_cofactors(const Inspection *inspection, const int64_t cell[MAX_AXES],
                               const CellPoints *points, double *cofactors)
{
    int64_t group = -1;
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&inspection->residuals.basis, cell, points, first);
        for (int64_t i = first; i < first + design.rows; i++) {
            if (group != (int64_t)points->group[i]) {
                group = (int64_t)points->group[i];
                gather_crossed(inspection, cell, group);
            }
            cofactors[i] += inspection->cofactors->bias_variances[group];
            for (int64_t k = 0; k < design.columns; k++)
                cofactors[i] += 2 * matrix_column(design, k)[i - first] * inspection->crossed[k];
        }
    }
}

static void find_cofactors(const Inspection *inspection, const int64_t cell[MAX_AXES],
                           const CellPoints *points, double *cofactors)
{
    const Covariance *covariance = &inspection->cofactors->covariance;
    for (int64_t i = 0; covariance->entries == NULL && i < points->count; i++)
        cofactors[i] = 0;
    if (covariance->entries == NULL)
        return;
    cell_basis_variances(&inspection->residuals.basis, cell, points, covariance, cofactors);
    if (inspection->residuals.biases)
        add_bias_cofactors(inspection, cell, points, cofactors);
}

static void take_correlated_figures(const Inspection *inspection, const CellPoints *points)
{
    const Observations *data = &inspection->adjustment->data;
    for (int64_t i = 0; i < points->count; i++) {
        const double *figures = matrix_column(data->correlation->figures, (int64_t)points->row[i]);
        if (inspection->weights[i] == 0)
            continue;
        inspection->leverages[i] = figures[ROW_LEVERAGE];
        inspection->tests[i] = figures[ROW_TEST] * sqrt(weighting_nominal(&data->weighting, points, i) /
                                                        weighting_stated(&data->weighting, points, i));
        /* Whitening would spread a blunder over the squares of its neighbours. */
        if (data->weighting.loss == LOSS_SQUARES)
            inspection->squares[i] = figures[ROW_SQUARE];
    }
}

void inspection_run(Inspection *inspection, const int64_t cell[MAX_AXES], const CellPoints *points)
{
    const Observations *data = &inspection->adjustment->data;
    const double *residuals = inspection->residuals.values;
    /* Sampling can put a leverage above 1, which then says only that it is high. */
    const double highest = inspection->cofactors->samples > 0 ? 0.99 : 1;
    inspection->weights = weighting_apply(&data->weighting, cell, points, WEIGH_FULLY);
    residuals_find(&inspection->residuals, cell, points);
    find_cofactors(inspection, cell, points, inspection->leverages);
    for (int64_t i = 0; i < points->count; i++) {
        const double cofactor = inspection->leverages[i] > 0 ? inspection->leverages[i] : 0;
        const double leverage = inspection->weights[i] * cofactor;
        const double free = 1 - (leverage < highest ? leverage : highest);
        const double variance = free * (free / weighting_nominal(&data->weighting, points, i) + cofactor);
        inspection->leverages[i] = 1 - free;
        inspection->tests[i] = free > LEAST_REDUNDANCY ? residuals[i] / sqrt(variance) : (double)NAN;
        inspection->squares[i] = weighting_stated(&data->weighting, points, i) * residuals[i] * residuals[i];
    }
    if (data->correlation && inspection->cofactors->covariance.entries)
        take_correlated_figures(inspection, points);
}

void inspection_free(Inspection *inspection)
{
    residuals_free(&inspection->residuals);
    memory_release(&inspection->leverages);
    memory_release(&inspection->tests);
    memory_release(&inspection->squares);
    memory_release(&inspection->crossed);
}
