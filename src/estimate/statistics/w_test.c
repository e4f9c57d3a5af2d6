#include "estimate/statistics/w_test.h"

#include "base/core/memory.h"

#include <string.h>

static const double LEAST_REDUNDANCY = 1e-8;

Status w_tests_create(WTests *tests, const Adjustment *adjustment, const Cofactors *cofactors)
{
    *tests = (WTests){.adjustment = adjustment, .cofactors = cofactors};
    const LocalFit local_fit = adjustment_local_fit(adjustment);
    TRY(residuals_create(&tests->residuals, adjustment_subdomain(adjustment), &local_fit, NULL));
    TRY(ALLOCATE(tests->samples, (MAX_TERMS + 1) * (cofactors->sum.joint + cofactors->sum.local)));
    TRY(visit_column_create(&tests->leverages));
    TRY(visit_column_create(&tests->tests));
    TRY(visit_column_create(&tests->squares));
    return ALLOCATE(tests->crossed, tests->residuals.basis.count);
}

static void gather_crossed(const WTests *tests, const int64_t cell[MAX_AXES], int64_t group_place)
{
    const CellBasis *basis = &tests->residuals.basis;
    const int64_t place = box_offset(&basis->subdomain->ghosted.box, cell);
    for (int64_t k = 0; k < basis->count; k++) {
        const int64_t entry = group_block_find(&tests->adjustment->data.equations.group_block,
                                               place + basis->shifts[k], group_place);
        const bool is_known = entry != NO_KEY && entry < tests->cofactors->crossed_count;
        tests->crossed[k] = is_known ? tests->cofactors->crossed[entry] : 0;
    }
}

/* The fitted value is the spline plus the bias, and the two are correlated. */
static void add_bias_cofactors(const WTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points,
                               double *cofactors)
{
    const GroupDomain *domain = tests->residuals.fit.domain;
    int64_t group_place = -1;
    for (int64_t first = 0; first < points->count; first += DESIGN_ROWS) {
        const Matrix design = cell_basis_design(&tests->residuals.basis, cell, points, first);
        for (int64_t i = first; i < first + design.rows; i++) {
            const int64_t place = group_domain_place(domain, (int64_t)points->group[i]);
            if (place != group_place)
                gather_crossed(tests, cell, place);
            group_place = place;
            cofactors[i] += tests->cofactors->group_variances[place];
            for (int64_t k = 0; k < design.columns; k++)
                cofactors[i] += 2 * matrix_column(design, k)[i - first] * tests->crossed[k];
        }
    }
}

/* a' Q a for a row of a sum. The share of term k in the leverage is the weight times a_k' Q a. */
static double cofactor_of_row(WTests *tests, const DesignRow *row, double weight)
{
    static const int no_derivative[MAX_AXES] = {0};
    const SumDesign *design = tests->residuals.fit.sum;
    const SumCovariance *sum = &tests->cofactors->sum;
    const Kernels *kernels = kernels_active();
    const int lead = terms_lead(design->terms);
    const int64_t stride = sum->joint + sum->local;
    double *all = tests->samples + design->terms->count * stride;
    memset(tests->samples, 0, (size_t)((design->terms->count + 1) * stride) * sizeof(double));
    for (int k = 0; k < design->terms->count; k++) {
        const int64_t count = sum->folded.entries ? sum->joint : sum->terms[k].count;
        term_samples_add(&sum->terms[k], &design->terms->items[k].space, row->point, no_derivative,
                         row->multipliers[k], count, tests->samples + k * stride);
        kernels->combine(all, tests->samples + k * stride, 0, &(double){1}, 1, sum->joint);
    }
    const GroupDomain *domain = tests->residuals.fit.domain;
    if (domain) {
        const double *samples =
            tests->cofactors->group_samples + group_domain_place(domain, row->group) * sum->joint;
        kernels->combine(all, samples, sum->joint, row->group_entries, domain->unknowns, sum->joint);
    }

    const double *own = tests->samples + lead * stride + sum->joint;
    const double local = sum->folded.entries ? covariance_at(&sum->folded, &design->terms->items[lead].space,
                                                             row->point, no_derivative)
                                             : kernels->dot(own, own, sum->local);
    tests->term_edf[lead] += weight * local;
    for (int k = 0; k < design->terms->count; k++)
        tests->term_edf[k] += weight * kernels->dot(tests->samples + k * stride, all, sum->joint);
    return local + kernels->dot(all, all, sum->joint);
}

static void find_cofactors(WTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points,
                           double *cofactors)
{
    if (tests->residuals.fit.sum && cofactors_exist(tests->cofactors)) {
        DesignRow row;
        for (int64_t i = 0; i < points->count; i++) {
            sum_design_row(tests->residuals.fit.sum, cell, points, i, &row);
            cofactors[i] = cofactor_of_row(tests, &row, tests->weights[i]);
        }
        return;
    }
    const Covariance *covariance = &tests->cofactors->covariance;
    for (int64_t i = 0; covariance->entries == NULL && i < points->count; i++)
        cofactors[i] = 0;
    if (covariance->entries == NULL)
        return;
    cell_basis_variances(&tests->residuals.basis, cell, points, covariance, cofactors);
    if (tests->residuals.fit.domain)
        add_bias_cofactors(tests, cell, points, cofactors);
}

static void take_correlated_figures(const WTests *tests, const CellPoints *points)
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

void w_tests_run(WTests *tests, const int64_t cell[MAX_AXES], const CellPoints *points)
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

void w_tests_free(WTests *tests)
{
    residuals_free(&tests->residuals);
    memory_release(&tests->leverages);
    memory_release(&tests->tests);
    memory_release(&tests->squares);
    memory_release(&tests->crossed);
    memory_release(&tests->samples);
}
